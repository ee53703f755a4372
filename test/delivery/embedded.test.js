import assert from 'node:assert/strict'
import { format } from 'node:util'
import { deserializeIlpPrepare, serializeIlpFulfill } from 'ilp-packet'
import { createConnection, createServer } from 'ilp-protocol-stream'
import { ConfigError, ConnectorNode } from '#built/src/index.js'
import { fileWith, takenPort } from '../cli/helpers.js'
import { account } from '../support/connector.js'
import { prepare, read, reject, sha256 } from '../support/packets.js'
import { cleanUp, freePort, temporaryFolder } from '../support/resources.js'
import { deferred, eventually } from '../support/waiting.js'
import { base64, forApp, startNode } from './support.js'

const toBob = (fields) => ({ destination: 'test.node.bob', amount: 10n, ...fields })

function fulfilByData(packet, data = Buffer.alloc(0)) {
  return serializeIlpFulfill({ fulfillment: sha256(deserializeIlpPrepare(packet).data), data })
}

describe('an embedded app', () => {
  describe('that receives', () => {
    it('is asked about a packet, and is paid on the same books as any account', async () => {
      const { app, alice, admin } = await startNode()
      app.answer = () => ({ accept: true, data: base64('thanks') })
      const reply = await alice.send(forApp('hello', { amount: 2n ** 64n - 1n }))

      assert.deepEqual([reply.fulfillment, reply.data.toString()], [sha256('hello'), 'thanks'])
      const [{ paymentId, expiresAt, ...request }] = app.requests
      assert.equal(Buffer.from(paymentId, 'base64url').length, 16)
      assert.equal(new Date(expiresAt).toISOString(), expiresAt)
      const amount = '18446744073709551615'
      assert.deepEqual(request, { destination: 'test.node.shop', amount, data: base64('hello'), isTransit: false })
      assert.deepEqual(await admin.balances(), { alice: amount, bob: '0', local: `-${amount}` })
    })

    it("gets the node's own address and all below it, except a child's", async () => {
      const { app, alice, bob } = await startNode()
      bob.setConnected(false)
      const outcomes = []
      for (const destination of ['test.node', 'test.node.local.x', 'test.node.bob.x', 'test.nodes'])
        outcomes.push((await alice.send(forApp('', { destination }))).outcome)

      assert.deepEqual(outcomes, ['fulfilled', 'fulfilled', 'T01', 'F02'])
      assert.deepEqual(
        app.requests.map((request) => 'data' in request),
        [false, false],
      )
    })

    it('is not asked about a packet that would not be paid', async () => {
      const { app, alice, bob } = await startNode({
        accounts: { bob: account({ maxPacketAmount: 50, balance: { maximum: 20 } }) },
        localDelivery: { balance: { minimum: -150, maximum: 0 } },
      })
      const replies = [
        await alice.send(forApp('x', { executionCondition: sha256('a secret of the sender') })),
        await alice.send(forApp('x', { executionCondition: Buffer.alloc(32) })),
        await alice.send(forApp('x', { amount: 151 })),
        await alice.send(forApp('x', { expiresInMs: 20 })),
        await bob.send(forApp('x', { amount: 51 })),
        await bob.send(forApp('x', { amount: 21 })),
      ]
      assert.deepEqual(
        replies.map(({ outcome }) => outcome),
        ['F05', 'F05', 'T04', 'R02', 'F08', 'T04'],
      )
      assert.deepEqual(app.requests, [])
    })

    it('gets each of two identical packets in flight, since each sender is charged', async () => {
      const { app, alice, bob, admin } = await startNode()
      const expiresAt = new Date(Date.now() + 10_000)
      await Promise.all([alice, bob].map((payer) => payer.send(forApp('same', { expiresAt }))))

      assert.equal(app.requests.length, 2)
      assert.deepEqual(await admin.balances(), { alice: '100', bob: '100', local: '-200' })
    })

    it('has its reasons turned into ILP codes', async () => {
      const { app, alice, admin } = await startNode()
      const codes = {
        insufficient_funds: 'T04',
        expired: 'R00',
        invalid_request: 'F00',
        invalid_amount: 'F03',
        unexpected_payment: 'F06',
        application_error: 'F99',
        internal_error: 'T00',
        timeout: 'T00',
        constructor: 'F99',
        F08: 'F99',
      }
      for (const [code, expected] of Object.entries(codes)) {
        app.answer = () => ({ accept: false, rejectReason: { code, message: 'Why' }, data: base64('more') })
        const { outcome, message, triggeredBy, data } = await alice.send(forApp())
        assert.deepEqual([outcome, message, triggeredBy, data.toString()], [expected, 'Why', 'test.node', 'more'], code)
      }
      for (const rejectReason of [undefined, { code: ['expired'] }, { code: { toString: 1 } }]) {
        app.answer = () => ({ accept: false, rejectReason })
        assert.equal((await alice.send(forApp())).outcome, 'F99')
      }
      assert.deepEqual(await admin.balances(), { alice: '0', bob: '0', local: '0' })
    })

    it("keeps what it throws from the sender, and the host's logger hears of it once", async () => {
      const errors = []
      const ignore = () => undefined
      const logger = { error: (...parts) => errors.push(format(...parts)), warn: ignore, info: ignore, debug: ignore }
      const { app, alice } = await startNode({ logger })
      app.answer = () => assert.fail('the database is on fire')

      for (const text of ['one', 'two']) {
        const { outcome, message } = await alice.send(forApp(text))
        assert.deepEqual([outcome, message], ['T00', 'the handler failed.'])
      }
      assert.equal(errors.length, 1)
      assert.match(errors[0], /the database is on fire/)
    })

    it('is not paid for an answer after its time', async () => {
      const { app, alice, admin } = await startNode({ localDelivery: { timeout: 30 } })
      const answer = deferred()
      app.answer = () => answer.promise
      assert.equal((await alice.send(forApp())).outcome, 'T00')
      answer.resolve({ accept: true })
      assert.deepEqual(await admin.balances(), { alice: '0', bob: '0', local: '0' })
    })

    it('takes nothing once its handler is removed', async () => {
      const { node, alice } = await startNode()
      node.setPacketHandler(null)
      assert.equal((await alice.send(forApp())).outcome, 'F06')
    })
  })

  describe('that sends', () => {
    it('has the condition made from the data if it gives none, or zeros', async () => {
      const { node, bob, admin } = await startNode()
      bob.respond = (packet) => fulfilByData(packet, Buffer.from('thanks'))
      const expiresAt = new Date(Date.now() + 20_000)

      for (const executionCondition of [undefined, Buffer.alloc(32)]) {
        const result = await node.sendPacket(toBob({ executionCondition, expiresAt, data: Buffer.from('hi') }))
        assert.deepEqual(result, { accepted: true, fulfillment: base64(sha256('hi')), data: base64('thanks') })
      }
      assert.equal(deserializeIlpPrepare(bob.received[0]).expiresAt.getTime(), expiresAt.getTime() - 50)
      assert.deepEqual(await admin.balances(), { alice: '0', bob: '-20', local: '20' })
    })

    it('keeps a condition that it gives, and pays nothing for the wrong preimage', async () => {
      const { node, bob, admin } = await startNode()
      bob.respond = fulfilByData
      const executionCondition = sha256('a secret')
      const { accepted, code } = await node.sendPacket(toBob({ executionCondition }))

      assert.deepEqual([accepted, code], [false, 'F05'])
      assert.deepEqual(deserializeIlpPrepare(bob.received[0]).executionCondition, executionCondition)
      assert.equal((await admin.balances()).local, '0')
    })

    it('gets a Reject as a result, its own limit included', async () => {
      const { node, bob } = await startNode({ localDelivery: { balance: { maximum: 10 } } })
      bob.respond = () => reject('F99', { message: 'no', data: Buffer.from('why') })
      const rejected = {
        accepted: false,
        code: 'F99',
        message: 'no',
        triggeredBy: 'test.receiver',
        data: base64('why'),
      }

      assert.deepEqual(await node.sendPacket(toBob()), rejected)
      assert.equal((await node.sendPacket(toBob({ amount: 11 }))).code, 'T04')
      assert.equal((await node.sendPacket(toBob({ destination: 'test.elsewhere' }))).code, 'F02')
    })

    it('gets an error for a packet that cannot be made', async () => {
      const { node, bob } = await startNode()
      const wrong = [
        { amount: -1n },
        { amount: 2n ** 64n },
        { amount: 1.5 },
        { amount: 2 ** 53 },
        { destination: 'no address' },
        { executionCondition: Buffer.alloc(31) },
        { data: Buffer.alloc(32_768) },
        { data: 'not base64!' },
        { expiresAt: new Date(NaN) },
        { expiresAt: { toString: 1 } },
        { expiresAt: `2030-${'T'.repeat(2 ** 20)}` },
        { executionConditon: sha256('misspelt') },
      ]
      for (const fields of wrong)
        await assert.rejects(node.sendPacket(toBob(fields)), { message: new RegExp(`^${Object.keys(fields)[0]}: `) })
      assert.deepEqual(bob.received, [])
    })

    it('sends identical packets in turn, so that none is joined to another on the way', async () => {
      const { node, bob, admin } = await startNode()
      bob.respond = fulfilByData
      const expiresAt = new Date(Date.now() + 10_000)
      await Promise.all(Array.from({ length: 20 }, () => node.sendPacket(toBob({ expiresAt }))))

      assert.equal(bob.received.length, 20)
      assert.deepEqual(await admin.balances(), { alice: '0', bob: '-200', local: '200' })
    })

    it('bounds the packets that wait their turn, in time and in number', async () => {
      const { node, bob } = await startNode()
      bob.respond = fulfilByData
      const release = bob.holdReplies()
      const first = node.sendPacket(toBob())
      const waiting = await Promise.all(Array.from({ length: 10_001 }, () => node.sendPacket(toBob({ timeoutMs: 1 }))))
      assert.deepEqual([...new Set(waiting.slice(0, -1).map(({ code }) => code)), waiting.at(-1).code], ['R00', 'T03'])

      const last = node.sendPacket(toBob())
      release()
      assert.deepEqual([(await first).accepted, (await last).accepted, bob.received.length], [true, true, 2])
    })
  })

  describe('that starts and stops', () => {
    it('reads a file, and refuses to work before it has started and after it has stopped', async () => {
      const node = new ConnectorNode(fileWith('config.yaml', 'nodeId: solo\nlogLevel: silent\n'))
      cleanUp(() => node.stop())
      const send = () => node.sendPacket({ destination: 'g.other', amount: 1n })

      await assert.rejects(send(), /not running/)
      const starting = node.start()
      await Promise.resolve().then(() => assert.rejects(send(), /not running/))
      await Promise.all([starting, node.start()])
      assert.deepEqual([(await send()).code, (await send()).triggeredBy], ['F02', 'g.solo'])

      await Promise.all([node.stop(), node.stop()])
      await assert.rejects(send(), /not running/)
      assert.throws(() => node.createInvoice({ amount: 1n }), /not running/)
      assert.throws(() => new ConnectorNode({ nodeId: 'solo', btpServerPort: 'any' }), ConfigError)
    })

    it('finishes a packet in flight as it stops, and keeps its books for a start that comes meanwhile', async () => {
      const { node, app, alice, admin } = await startNode({ storePath: temporaryFolder() })
      const answer = deferred()
      app.answer = () => answer.promise
      const inFlight = alice.send(forApp())
      await eventually(() => app.requests.length === 1)

      const restarting = Promise.all([node.stop(), node.start()])
      answer.resolve({ accept: true })
      await restarting
      assert.deepEqual([(await inFlight).outcome, (await alice.send(forApp())).outcome], ['fulfilled', 'fulfilled'])
      assert.equal((await admin.balances()).local, '-200')
    })

    it('leaves nothing open if it cannot start', async () => {
      const options = {
        nodeId: 'solo',
        logLevel: 'silent',
        storePath: temporaryFolder(),
        btpServerPort: await freePort(),
      }
      const blocked = new ConnectorNode({ ...options, adminApi: { enabled: true, port: await takenPort() } })
      await assert.rejects(blocked.start(), /adminApi\.port: /)

      const node = new ConnectorNode(options)
      cleanUp(() => node.stop())
      await node.start()
      assert.equal((await node.sendPacket({ destination: 'g.other', amount: 0 })).code, 'F02')
    })
  })

  describe('with plugins of its own', () => {
    it('pays by STREAM between two of them', async () => {
      const { node, admin } = await startNode()
      const server = await createServer({ plugin: node.createPlugin('till') })
      server.on('connection', (connection) => connection.on('stream', (stream) => stream.setReceiveMax(Infinity)))
      const connection = await createConnection({
        plugin: node.createPlugin('purse'),
        ...server.generateAddressAndSecret(),
      })
      await connection.createStream().sendTotal(500)

      const { till, purse } = await admin.balances()
      await connection.end()
      await server.close()
      assert.deepEqual([till, purse], ['-500', '500'])
    })

    it("holds one to the app's limits, and disconnects it with the node", async () => {
      const { node } = await startNode({ localDelivery: { balance: { maximum: 150 } } })
      const plugin = node.createPlugin('purse')
      const pay = async (amount) =>
        read(await plugin.sendData(prepare({ destination: 'test.node.bob', amount }))).outcome
      await plugin.connect()
      assert.equal(await pay(151), 'T04')

      await node.stop()
      assert.equal(plugin.isConnected(), false)
      await node.start()
      await plugin.connect()
      assert.equal(await pay(150), 'fulfilled')
    })
  })
})
