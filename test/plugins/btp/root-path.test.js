import assert from 'node:assert/strict'
import { once } from 'node:events'
import { Agent } from 'node:http'
import { Agent as SecureAgent } from 'node:https'
import { serializeMessage, Type } from 'btp-packet'
import { btpPeer } from '../../support/btp.js'
import { certificate } from '../../support/certificate.js'
import { bearer, httpAccount, jwt, post, rawSocket, requestHead, startPublic, TOKEN } from '../../support/http.js'
import { prepare, read } from '../../support/packets.js'
import { cleanUp } from '../../support/resources.js'
import { authFrame, entry, ilp, openClient, openSocket } from './support.js'

const listening = (secret, options, listener) => ({
  plugin: 'btp',
  options: { listener: { secret, ...listener }, ...options },
})

async function start(accounts, options) {
  const node = await startPublic({ accounts, ...options })
  return { ...node, root: node.origin.replace('http', 'ws') }
}

/** Pays bob the amount if the credentials are taken. Gives the outcome, or the reason that they were not. */
async function pay(url, username, token, amount = 1) {
  const socket = await openSocket(url)
  socket.send(serializeMessage(1, [entry('auth', ''), entry('auth_username', username), entry('auth_token', token)]))
  const { type, data } = await socket.next()
  if (type === Type.TYPE_ERROR) return JSON.parse(data.data).message

  socket.send(serializeMessage(2, ilp(prepare({ amount }))))
  return read((await socket.next()).data.protocolData[0].data).outcome
}

describe('BTP at the root of the public listener', () => {
  it('links ilp-plugin-btp to the account that its token names, in both directions', async () => {
    const { port, admin, bob } = await start({ carol: listening('of-carol'), dave: listening('of-dave') })
    const peer = btpPeer({ server: `btp+ws://dave:of-carol@127.0.0.1:${port}` })
    await peer.connect()

    assert.equal((await peer.send({ amount: 10 })).outcome, 'fulfilled')
    assert.equal((await bob.send({ destination: 'test.connector.carol', amount: 3 })).outcome, 'fulfilled')
    assert.deepEqual(await admin.balances(), { alice: '0', bob: '-7', carol: '7', dave: '0' })
  })

  it('tells apart accounts that share a token by the user name, and refuses if it cannot', async () => {
    const { root, admin } = await start({ carol: listening('same'), dave: listening('same'), erin: listening('own') })
    assert.equal(await pay(root, 'carol', 'same', 1), 'fulfilled')
    assert.equal(await pay(root, 'dave', 'same', 2), 'fulfilled')
    for (const username of ['', 'erin', 'nobody']) assert.match(await pay(root, username, 'same'), /is shared/)
    assert.deepEqual(await admin.balances(), { alice: '0', bob: '-3', carol: '1', dave: '2', erin: '0' })
  })

  it('follows accounts as their tokens change and as they go', async () => {
    const { root, admin } = await start({ carol: listening('same') })
    const put = (secret) =>
      admin.put('/accounts/dave', { relation: 'child', assetCode: 'USD', assetScale: 2, ...listening(secret) })
    await put('same')
    assert.match(await pay(root, '', 'same'), /is shared/)
    await put('new')
    assert.deepEqual([await pay(root, '', 'same', 1), await pay(root, '', 'new', 2)], ['fulfilled', 'fulfilled'])
    assert.deepEqual(await admin.balances(), { alice: '0', bob: '-3', carol: '1', dave: '2' })
    await admin.request('DELETE', '/accounts/dave?force=true')
    assert.equal(await pay(root, 'dave', 'new'), 'invalid auth_token')
  })

  it('gives one answer to a wrong token, whether or not the account exists', async () => {
    const { root } = await start({ carol: listening('right') })
    const paths = ['/', '/accounts/carol/btp', '/accounts/alice/btp', '/accounts/nobody/btp']
    for (const path of paths) assert.equal(await pay(root + path, 'carol', TOKEN), 'invalid auth_token', path)
    assert.equal(await pay(`${root}/accounts/nobody/btp`, 'carol', 'right'), 'invalid auth_token')
  })

  it('leaves out listeners that are open to all, or that check the handshake', async () => {
    const { root } = await start({
      open: listening(''),
      picky: listening('of-picky', {}, { wsOpts: { verifyClient: () => false } }),
      many: { plugin: 'mini-accounts' },
    })
    for (const token of ['', 'of-picky', 'any']) assert.equal(await pay(root, '', token), 'invalid auth_token')
  })

  it("bounds frames before the account is known, and by the account's limit after", async () => {
    const { root } = await start({ carol: listening('right', { maxFrameBytes: 64 * 1024 }) })
    const [stranger, carol] = [await openSocket(root), await openClient(root, { token: 'right' })]
    stranger.send(authFrame('x'.repeat(128 * 1024)))
    carol.send(serializeMessage(2, [entry('padding', Buffer.alloc(64 * 1024))]))

    await stranger.closed
    assert.equal(await carol.closed, 1009)
    assert.deepEqual([stranger.frames, carol.frames], [[], []])
  })

  for (const isSecure of [false, true]) {
    it(`cuts a socket that upgrades and stays silent, even after a packet over ${isSecure ? 'HTTPS' : 'HTTP'}`, async () => {
      const options = { publicAuthTimeout: 400, publicTls: isSecure ? certificate() : undefined }
      const { root, url } = await start({ carol: listening('right') }, options)
      const { cert: ca } = certificate()
      const carol = await openClient(root, { token: 'right', ca })

      const agent = new (isSecure ? SecureAgent : Agent)({ keepAlive: true, maxSockets: 1 })
      cleanUp(() => agent.destroy())
      assert.equal((await post(url, bearer(TOKEN), prepare(), { agent })).outcome, 'fulfilled')
      const [[used]] = Object.values(agent.freeSockets)
      const upgraded = await openSocket(`${root}/accounts/carol/btp`, { createConnection: () => used })
      const fresh = await openSocket(root, { ca })

      await Promise.all([upgraded.closed, fresh.closed])
      assert.equal(carol.readyState, carol.OPEN)
    })
  }

  it('does not let a request that is still being checked vouch for the WebSocket behind it', async () => {
    const { origin } = await start(
      { alice: httpAccount({ incoming: { jwtSecret: 'key' } }) },
      { publicAuthTimeout: 300 },
    )
    const socket = await rawSocket(origin)
    const handshake = {
      connection: 'upgrade',
      upgrade: 'websocket',
      'sec-websocket-version': 13,
      'sec-websocket-key': Buffer.alloc(16).toString('base64'),
    }
    socket.write(
      requestHead({ ...bearer(jwt('key')), 'content-length': 0 }) + requestHead(handshake, '/').replace('POST', 'GET'),
    )

    await once(socket, 'close')
    assert.match(socket.heard, /101 Switching Protocols/)
  })
})
