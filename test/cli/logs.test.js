import assert from 'node:assert/strict'
import { once } from 'node:events'
import { ilpAndCustomToProtocolData } from 'ilp-plugin-btp/build/protocol-data-converter.js'
import { serializeMessage } from 'btp-packet'
import WebSocket from 'ws'
import { adminClient } from '../support/admin-client.js'
import { btpLink, btpPeer } from '../support/btp.js'
import { reject } from '../support/packets.js'
import { freePort } from '../support/resources.js'
import { eventually } from '../support/waiting.js'
import { child, launchWith, logOf, printed } from './helpers.js'

/** Starts a connector with alice and bob listening. Neither has connected yet. */
async function startWithPeers(options) {
  const links = { alice: await btpLink('secret-of-alice'), bob: await btpLink('secret-of-bob') }
  const accounts = { alice: child(links.alice.listening), bob: child(links.bob.listening), ...options.accounts }
  const running = launchWith({ ...options, accounts })
  await printed(running, `listening for BTP connections on ${links.bob.port}`)

  const [alice, bob] = [btpPeer(links.alice.dialling), btpPeer(links.bob.dialling)]
  return { running, links, alice, bob, connect: () => Promise.all([alice.connect(), bob.connect()]) }
}

/** Shows the token to a BTP listener, and waits for the answer. */
async function logIn(port, token) {
  const socket = await eventually(async () => {
    const attempt = new WebSocket(`ws://127.0.0.1:${port}`)
    await once(attempt, 'open')
    return attempt
  })
  const protocolMap = { auth: Buffer.alloc(0), auth_username: '', auth_token: token }
  socket.send(serializeMessage(1, ilpAndCustomToProtocolData({ protocolMap })))
  await once(socket, 'message')
  socket.close()
  await once(socket, 'close')
}

describe('the log', () => {
  it('is JSON lines in a pipe, with nothing for a packet', async () => {
    const { running, alice, bob, connect } = await startWithPeers({})
    await connect()
    await printed(running, 'connector ready')

    const outcomes = [
      await alice.send({}),
      await alice.send({ destination: 'test.nowhere' }),
      await alice.send(Buffer.of(1)),
    ]
    bob.respond = () => reject('F99')
    outcomes.push(await alice.send({}))
    assert.deepEqual(
      outcomes.map(({ outcome }) => outcome),
      ['fulfilled', 'F02', 'F01', 'F99'],
    )
    await running.kill('SIGTERM')

    const log = logOf(running)
    for (const line of log) assert.deepEqual(Object.keys(line), ['level', 'time', 'component', 'msg'])
    const afterReady = log[log.findIndex(({ msg }) => msg.startsWith('connector ready')) + 1]
    assert.match(afterReady.msg, /^shutting down/)
  })

  it('is empty at the level silent', async () => {
    const { listening, dialling } = await btpLink()
    const running = launchWith({ logLevel: 'silent', accounts: { bob: child(listening) } })
    await btpPeer(dialling).connect()
    assert.equal(await running.kill('SIGTERM'), 0)
    assert.equal(running.stdout + running.stderr, '')
  })

  for (const [logFormat, line] of [
    ['pretty', /^\d{4}-\S+Z (error|warn |info |debug|trace) \S+: /],
    ['json', /^\{"level":.*\}$/],
  ]) {
    it(`keeps an outsider's newlines and escapes as text in the format ${logFormat}`, async () => {
      const { running, bob, connect } = await startWithPeers({ logFormat, logLevel: 'trace' })
      await connect()
      const protocolMap = { note: 'one\nforged\r\u001b[2J\u009b2J\u2028\u202e' }
      const message = { type: 6, requestId: 1, data: { protocolData: ilpAndCustomToProtocolData({ protocolMap }) } }
      await bob._call('', message).catch(() => undefined)
      await running.kill('SIGTERM')

      assert.match(running.stdout, /one\\nforged/)
      for (const text of running.stdout.trimEnd().split('\n')) {
        assert.match(text, line)
        assert.doesNotMatch(text, /[\p{Cc}\u2028\u202e]/u)
      }
    })
  }

  it('holds no secret, even at the level trace and with clients that show the wrong token', async () => {
    const [adminApiPort, miniPort, uplink] = [await freePort(), await freePort(), await btpLink('secret-of-uplink')]
    const uplinkConnected = btpPeer(uplink.listening).connect()
    const { running, links, alice, connect } = await startWithPeers({
      logLevel: 'trace',
      adminApi: true,
      adminApiPort,
      adminApiKey: 'secret-of-admin',
      accounts: {
        up: child(uplink.dialling),
        local: child({ wsOpts: { host: '127.0.0.1', port: miniPort } }, 'ilp-plugin-mini-accounts'),
      },
    })

    // A client on the wrong port shows another account's secret, and a typing slip shows most of its own.
    await logIn(links.alice.port, 'secret-of-bob')
    await logIn(links.alice.port, 'secret-of-alicr')
    await Promise.all([connect(), uplinkConnected])
    await printed(running, 'connector ready')
    await logIn(miniPort, 'secret-of-a-client')
    assert.equal((await alice.send({})).outcome, 'fulfilled')
    await adminClient(adminApiPort, { authorization: 'Bearer secret-of-admin' }).get('/accounts')
    const refused = await adminClient(adminApiPort, { 'x-api-key': 'secret-of-admim' }).request('GET', '/accounts')
    assert.equal(refused.status, 401)
    await running.kill('SIGTERM')

    assert.match(running.stdout, /auth packet.*\[secret\]/)
    const bytes = Buffer.from('secret-of')
    const spellings = [
      bytes.toString(),
      bytes.join(','),
      bytes.toString('base64'),
      bytes.toString('hex').replace(/..\B/g, '$& '),
    ]
    const lines = (running.stdout + running.stderr).split('\n')
    assert.deepEqual(
      lines.filter((line) => spellings.some((spelling) => line.includes(spelling))),
      [],
    )
  })
})
