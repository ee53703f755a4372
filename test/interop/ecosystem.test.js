import assert from 'node:assert/strict'
import HttpPlugin from 'ilp-plugin-http'
import { fetch as fetchIldcp } from 'ilp-protocol-ildcp'
import { createConnection, createServer } from 'ilp-protocol-stream'
import { btpPeer } from '../support/btp.js'
import { fulfill, prepare, read } from '../support/packets.js'
import { SWITCHYARD } from '../support/processes.js'
import { cleanUp, freePort, temporaryFolder } from '../support/resources.js'
import { outcomeOf, startNetwork, USD_CHILD } from './network.js'

const host = '127.0.0.1'

describe("other people's software, through the binary", () => {
  it('carries a STREAM payment from dollars into euros', async () => {
    const { alice, bob, admin } = await startNetwork(SWITCHYARD, {
      peers: { alice: { assetScale: 4, maxPacketAmount: '100000' }, bob: { assetCode: 'EUR', assetScale: 7 } },
      backend: 'static',
      backendConfig: { rates: { USD: 1, EUR: 0.8 } },
      spread: 0.01,
      storePath: temporaryFolder(),
    })
    alice.deregisterDataHandler()
    bob.deregisterDataHandler()

    const payments = []
    const server = await createServer({ plugin: bob })
    cleanUp(() => server.close())
    server.on('connection', (connection) =>
      connection.on('stream', (stream) => {
        stream.setReceiveMax(Infinity)
        stream.on('money', (amount) => payments.push(Number(amount)))
      }),
    )
    const connection = await createConnection({ plugin: alice, ...server.generateAddressAndSecret(), slippage: 0.01 })
    await connection.createStream().sendTotal(1_000_000)
    await connection.end()

    // 100 dollars at 0.8, less 1%, in at least the ten packets that maxPacketAmount forces.
    assert.equal(
      payments.reduce((sum, amount) => sum + amount),
      792_000_000,
    )
    assert.ok(payments.length >= 10)
    assert.equal(connection.totalDelivered, '792000000')
    assert.equal(connection.destinationAssetCode, 'EUR')
    assert.deepEqual(await admin.balances(), { alice: '1000000', bob: '-792000000' })
    const { USD, EUR } = (await admin.get('/ledger')).assets
    assert.deepEqual([USD.position, EUR.position], ['1000000', '-792000000'])
    assert.deepEqual([USD.total, EUR.total], ['0', '0'])
  })

  it('serves the clients of ilp-plugin-mini-accounts', async () => {
    const port = await freePort()
    const { bob, admin } = await startNetwork(SWITCHYARD, {
      peers: { bob: {} },
      accounts: { local: { ...USD_CHILD, plugin: 'ilp-plugin-mini-accounts', options: { wsOpts: { host, port } } } },
      storePath: temporaryFolder(),
    })
    const [carol, dave] = ['carol', 'dave'].map((name) =>
      btpPeer({ server: `btp+ws://${name}:${name}-token@${host}:${port}` }),
    )
    await Promise.all([carol.connect(), dave.connect()])

    const { clientAddress } = await fetchIldcp((packet) => carol.sendData(packet))
    assert.equal(clientAddress, 'test.connector.local.carol')
    assert.equal(await outcomeOf(carol, { amount: 70 }), 'fulfilled')
    assert.equal(await outcomeOf(bob, { amount: 20, destination: clientAddress }), 'fulfilled')
    assert.equal(await outcomeOf(dave, { amount: 5, destination: clientAddress }), 'fulfilled')
    assert.deepEqual(await admin.balances(), { local: '50', bob: '-50' })
  })

  it('sends and receives over ilp-plugin-http', async () => {
    const [ourPort, theirPort] = [await freePort(), await freePort()]
    // The plugin has no host option, but hands `port` to `listen` as it is.
    const end = (port, otherPort) => ({
      incoming: { port: { host, port }, staticToken: `token-${port}` },
      outgoing: { url: `http://${host}:${otherPort}`, staticToken: `token-${otherPort}`, name: 'web' },
    })
    const web = new HttpPlugin(end(theirPort, ourPort))
    web.registerDataHandler(async (packet) => fulfill(packet))
    await web.connect()
    cleanUp(() => web.disconnect())
    const { bob, admin } = await startNetwork(SWITCHYARD, {
      peers: { bob: {} },
      accounts: { web: { ...USD_CHILD, plugin: 'ilp-plugin-http', options: end(ourPort, theirPort) } },
    })

    assert.equal(read(await web.sendData(prepare({ amount: 70 }))).outcome, 'fulfilled')
    assert.equal(await outcomeOf(bob, { amount: 20, destination: 'test.connector.web' }), 'fulfilled')
    assert.deepEqual(await admin.balances(), { web: '50', bob: '-50' })
  })
})
