import assert from 'node:assert/strict'
import { createServer } from 'node:https'
import { createRequire } from 'node:module'
import { Type } from 'btp-packet'
import RealPlugin from 'ilp-plugin-btp'
import { createPlugin, entry, host, ilp, SECRET, startListener } from '../plugins/btp/support.js'
import { btpLink, btpPeer, quietLog } from '../support/btp.js'
import { certificate } from '../support/certificate.js'
import { fulfill, prepare, read, reject } from '../support/packets.js'
import { startProcess } from '../support/processes.js'
import { cleanUp, freePort, temporaryFolder } from '../support/resources.js'
import { deferred, eventually } from '../support/waiting.js'

const require = createRequire(import.meta.url)
const TheirWebSocket = createRequire(require.resolve('ilp-plugin-btp'))('ws')

class TrustingWebSocket extends TheirWebSocket {
  constructor(url) {
    super(url, { ca: certificate().cert, servername: 'localhost' })
  }
}

/** The real plugin, extended as the settlement plugins extend it. */
class PayingPlugin extends RealPlugin {
  amounts = []
  respond = fulfill
  #lastId = 0

  constructor(options) {
    super(
      { reconnectInterval: 20, responseTimeout: 8000, ...options },
      { log: quietLog(), WebSocket: TrustingWebSocket },
    )
    this.registerDataHandler(async (packet) => this.respond(packet))
    cleanUp(() => this.disconnect())
  }

  send = async (fields) => read(await this.sendData(prepare(fields)))
  ask = (type, data) => this._call('', { type, requestId: ++this.#lastId, data })
  sendMoney = (amount) => this.ask(Type.TYPE_TRANSFER, { amount, protocolData: [] })

  async _handleMoney(_, { data }) {
    this.amounts.push(data.amount)
    return []
  }

  async _handleData(from, packet) {
    const [first] = packet.data.protocolData
    return first.protocolName === 'greet' ? [entry('greet', `hello ${first.data}`)] : super._handleData(from, packet)
  }
}

const btpAccount = (options, rest) => ({
  relation: 'child',
  assetCode: 'USD',
  assetScale: 2,
  plugin: 'btp',
  options,
  ...rest,
})

/** The binary between two real plugins: alice dials it, and it dials bob. */
async function start({ isSecure = false, isPublic = false } = {}) {
  const tls = isSecure ? certificate() : undefined
  const [port, bobsPort] = [await freePort(), await freePort()]
  const urlOf = (port) => `btp+${isSecure ? 'wss' : 'ws'}://:${SECRET}@${host}:${port}`

  const server = tls && createServer(tls)
  // The plugin gives `listen` a port alone.
  if (server) server.listen = server.listen.bind(server, bobsPort, host, undefined)
  const bob = new PayingPlugin({
    listener: { port: bobsPort, secret: SECRET, wsOpts: server ? { server } : { host, port: bobsPort } },
  })
  const bobIsConnected = bob.connect()

  const listener = { secret: SECRET, ...(!isPublic && { port, host, tls }) }
  const connector = await startProcess({
    storePath: temporaryFolder(),
    ...(isPublic && { publicPort: port, publicHost: host, ...(tls && { publicTls: tls }) }),
    accounts: {
      alice: btpAccount({ listener, acceptTransfers: true }),
      bob: btpAccount(
        { server: urlOf(bobsPort), ca: tls?.cert },
        { balance: { maximum: '1000', settleThreshold: '-150', settleTo: '0' } },
      ),
    },
  })
  const alice = new PayingPlugin({ server: urlOf(port) + (isPublic ? '/accounts/alice/btp' : '') })
  await Promise.all([alice.connect(), bobIsConnected])
  await eventually(async () => (await alice.send({ amount: 0 })).outcome === 'fulfilled')
  return { connector, alice, bob }
}

describe('the btp plugin with ilp-plugin-btp, through the binary', () => {
  for (const [name, options] of Object.entries({
    ws: {},
    wss: { isSecure: true },
    'wss on the public listener': { isSecure: true, isPublic: true },
  })) {
    it(`carries packets, money and side protocols in both roles over ${name}`, async () => {
      const { connector, alice, bob } = await start(options)
      const data = Buffer.alloc(32_767, 'large')
      alice.respond = bob.respond = (packet) => fulfill(packet, data)
      assert.deepEqual((await alice.send({ amount: 100, data })).data, data)
      assert.deepEqual((await bob.send({ amount: 30, data, destination: 'test.connector.alice' })).data, data)

      await alice.sendMoney('20')
      await assert.rejects(bob.sendMoney('20'), /No sendMoney/)
      assert.equal((await alice.send({ amount: 100 })).outcome, 'fulfilled')
      await eventually(async () => assert.deepEqual(await connector.admin.balances(), { alice: '150', bob: '0' }))
      await eventually(() => assert.deepEqual(bob.amounts, ['170']))

      bob.respond = () => reject('T04')
      const side = entry('unknown', 'x')
      for (const peer of [alice, bob])
        assert.deepEqual((await peer.ask(Type.TYPE_MESSAGE, { protocolData: [side] })).protocolData, [])
      const { protocolData } = await alice.ask(Type.TYPE_MESSAGE, { protocolData: [...ilp(prepare()), side] })
      assert.equal(read(protocolData[0].data).outcome, 'T04')
    })
  }

  it('delivers the replies to packets in flight before it stops', async () => {
    const { connector, alice, bob } = await start()
    const released = deferred()
    let held = 0
    bob.respond = (packet) => (held++, released.promise.then(() => fulfill(packet)))
    const replies = Array.from({ length: 20 }, () => alice.send({ amount: 1 }))
    await eventually(() => held === 20)
    const exited = connector.kill('SIGTERM')
    await eventually(async () => (await alice.send({ destination: 'test.nowhere' })).outcome.startsWith('T'))
    released.resolve()
    assert.deepEqual(
      (await Promise.all(replies)).map(({ outcome }) => outcome),
      Array(20).fill('fulfilled'),
    )
    assert.equal(await exited, 0)
  })
})

describe('the btp plugin with ilp-plugin-btp, as a library', () => {
  it('asks and answers in a side protocol', async () => {
    const { plugin, port } = await startListener()
    plugin.registerSideProtocol('echo', async (entries) => entries.toReversed())
    const peer = new PayingPlugin({ server: `btp+ws://:${SECRET}@${host}:${port}` })
    await peer.connect()
    assert.deepEqual(await plugin.sendMessage([entry('greet', 'bob')]), [entry('greet', 'hello bob')])
    const protocolData = [entry('echo', 'a'), entry('more', 'b')]
    assert.deepEqual((await peer.ask(Type.TYPE_MESSAGE, { protocolData })).protocolData, protocolData.toReversed())
  })

  it('counts a Transfer as sent if the peer takes none, and warns once', async () => {
    const { listening, dialling } = await btpLink()
    const plugin = createPlugin(dialling)
    await Promise.all([btpPeer(listening).connect(), plugin.connect()])
    await plugin.sendMoney('5')
    await plugin.sendMoney('6')
    assert.equal(plugin.logged.filter((line) => line.includes('takes no transfers')).length, 1)
  })
})
