import assert from 'node:assert/strict'
import pluginHttp from 'ilp-plugin-http'
import { bearer, httpAccount, httpPeer, post } from '../support/http.js'
import { fulfill, prepare, read, reject } from '../support/packets.js'
import { startProcess } from '../support/processes.js'
import { cleanUp, freePort } from '../support/resources.js'
import { eventually } from '../support/waiting.js'

const [INWARD, OUTWARD, WRONG] = ['inward-credential', 'outward-credential', 'wrong-credential']
const child = (options) => httpAccount(options, { relation: 'child', assetCode: 'USD', assetScale: 2 })

async function realPlugin(options) {
  const plugin = new pluginHttp.default(options)
  plugin.registerDataHandler(async (packet) => plugin.respond(packet))
  plugin.respond = fulfill
  plugin.send = async (fields) => read(await plugin.sendData(prepare(fields)))
  cleanUp(() => plugin.disconnect())
  await plugin.connect()
  return plugin
}

async function startBinary(options) {
  const running = await startProcess({ publicHost: '127.0.0.1', logLevel: 'trace', ...options })
  await eventually(() => running.stdout.includes('connector ready'))
  return running
}

describe('ILP over HTTP with ilp-plugin-http', () => {
  for (const kind of ['staticToken', 'jwtSecret', 'secretToken', 'secret']) {
    it(`carries packets both ways with ${kind}, and shows no token`, async () => {
      const [publicPort, ownPort, alicePort, bobPort] = [
        await freePort(),
        await freePort(),
        await freePort(),
        await freePort(),
      ]
      const at = (port, path = '/') => `http://127.0.0.1:${port}${path}`
      const ours = (port, incoming, credential = OUTWARD) =>
        child({ incoming: { [kind]: INWARD, ...incoming }, outgoing: { url: at(port), [kind]: credential } })
      // The plugin has no option for a host, but hands `port` to `listen` as it is.
      const theirs = (port, url, credential = INWARD) =>
        realPlugin({
          incoming: { port: { port, host: '127.0.0.1' }, [kind]: OUTWARD },
          outgoing: { url, [kind]: credential },
        })

      const alice = await theirs(alicePort, at(publicPort, '/accounts/alice/ilp'))
      const bob = await theirs(bobPort, at(ownPort))
      const impostor = await theirs(await freePort(), at(ownPort), WRONG)
      const connector = await startBinary({
        publicPort,
        accounts: {
          alice: ours(alicePort),
          bob: ours(bobPort, { port: ownPort, host: '127.0.0.1' }),
          carol: ours(bobPort, {}, WRONG),
        },
      })

      assert.equal((await alice.send()).outcome, 'fulfilled')
      assert.equal((await bob.send({ destination: 'test.connector.alice', amount: 30 })).outcome, 'fulfilled')
      bob.respond = () => reject('T04')
      assert.equal((await alice.send()).outcome, 'T04')
      await assert.rejects(impostor.send(), /code=401/)
      const refused = await alice.send({ destination: 'test.connector.carol' })
      assert.equal(`${refused.outcome} ${refused.message}`, 'F02 the peer answered with HTTP 401.')
      assert.deepEqual(await connector.admin.balances(), { alice: '70', bob: '-70', carol: '0' })

      const shown = JSON.stringify([await connector.admin.get('/accounts'), await connector.admin.get('/accounts/bob')])
      assert.equal(await connector.kill('SIGTERM'), 0)
      assert.doesNotMatch(shown + connector.stdout + connector.stderr, /-credential|eyJ/)
    })
  }
})

describe('ILP over HTTP with a stand-in for Rafiki', () => {
  it('names each side by its token alone, with one content type and the reply in the response', async () => {
    const rafiki = await httpPeer()
    rafiki.respond = ({ headers, body }, response) => {
      if (headers.authorization !== `Bearer ${OUTWARD}`) response.writeHead(401).end()
      else if (headers['content-type'] !== 'application/octet-stream') response.writeHead(400).end()
      else response.end(fulfill(body))
    }
    const local = await httpPeer()
    const publicPort = await freePort()
    const link = (token, { url }) =>
      child({ incoming: { staticToken: token }, outgoing: { url, staticToken: OUTWARD } })
    const { admin } = await startBinary({
      publicPort,
      accounts: {
        rafiki: { ...link(INWARD, rafiki), relation: 'peer', sendRoutes: false, receiveRoutes: false },
        bob: link('bob', local),
      },
      routes: [{ targetPrefix: 'test.rafiki', peerId: 'rafiki' }],
    })

    const send = async (token, fields) =>
      (
        await post(
          `http://127.0.0.1:${publicPort}/ilp`,
          { ...bearer(token), 'content-type': 'application/octet-stream' },
          prepare(fields),
        )
      ).outcome
    assert.equal(await send(INWARD), 'fulfilled')
    assert.equal(await send('bob', { destination: 'test.rafiki.wallet', amount: 40 }), 'fulfilled')
    assert.equal(await send(OUTWARD), 401)
    assert.equal(rafiki.requests.length, 1)
    assert.deepEqual(await admin.balances(), { rafiki: '60', bob: '-60' })
  })
})

describe('ILP over HTTP with a stand-in that asks for callbacks', () => {
  it('warns of a Fulfill that the peer will not take', async () => {
    const [peer, receiver, publicPort] = [await httpPeer(), await httpPeer(), await freePort()]
    peer.respond = (_, response) => response.writeHead(400).end()
    const link = (staticToken, { url }) => child({ incoming: { staticToken }, outgoing: { url, staticToken: OUTWARD } })
    const connector = await startBinary({
      publicPort,
      accounts: { alice: link(INWARD, peer), bob: link(WRONG, receiver) },
    })

    const headers = { ...bearer(INWARD), 'request-id': 'unheard', 'callback-url': peer.url }
    assert.equal((await post(`http://127.0.0.1:${publicPort}/ilp`, headers)).status, 202)
    await eventually(() => assert.match(connector.stdout, /did not acknowledge a Fulfill.*requestId=unheard/))
  })
})
