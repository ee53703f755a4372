import assert from 'node:assert/strict'
import { deserializeIlpPrepare, serializeIlpFulfill } from 'ilp-packet'
import { startConnector } from '../../support/connector.js'
import { Disk } from '../../support/disk-store.js'
import { reject, sha256 } from '../../support/packets.js'
import { seededRandom } from '../../support/random.js'
import { cleanUp, freePort } from '../../support/resources.js'
import { eventually } from '../../support/waiting.js'
import { standInEngine } from './stand-in.js'

const INLINE_MIDDLEWARE = `${import.meta.dirname}/../../ledger/inline-middleware.js`
const ZEROS = Buffer.alloc(32)
const CENT = { amount: '1', scale: 2 }

/** Bob settles through the engine. */
async function startWithEngine({ engine, bob, ...options } = {}) {
  engine ??= await standInEngine()
  const balance = { maximum: '1000', settleThreshold: '-50' }
  const connector = await startConnector({
    accounts: { alice: {}, bob: { settlementEngine: { url: engine.url }, balance, ...bob } },
    settlementApiPort: engine.connector.port,
    ...options,
  })
  return {
    ...connector,
    engine,
    listener: engine.connector,
    balance: async () => (await connector.admin.balances()).bob,
    isSetUp: () => eventually(() => engine.accounts.has('bob')),
    message: (fields, from = connector.bob) =>
      from.send({ destination: 'peer.settle', amount: 0, executionCondition: sha256(ZEROS), ...fields }),
  }
}

describe('settling through an engine', () => {
  it('sets the account up again at an engine that has forgotten it, and never pays by the plugin', async () => {
    const { alice, bob, engine, balance, isSetUp } = await startWithEngine()
    await isSetUp()
    engine.accounts.clear()
    await alice.send({ amount: 60 })
    await eventually(async () => (await balance()) === '0')
    assert.deepEqual([[...engine.payments.values()], bob.payments], [[{ amount: '60', scale: 2 }], []])
  })

  it('reports an engine that cannot be reached', async () => {
    const { admin } = await startWithEngine({
      bob: { settlementEngine: { url: `http://127.0.0.1:${await freePort()}` } },
    })
    await eventually(async () => assert.match(JSON.stringify(await admin.request('GET', '/health')), /ECONNREFUSED/))
  })

  it('asks no other engine for a settlement, and goes on when its own is back', async () => {
    const [disk, other] = [new Disk(), await standInEngine()]
    const { app, alice, engine } = await startWithEngine(disk.options)
    engine.isMute = true
    await alice.send({ amount: 60 })
    await eventually(() => engine.keys.length === 1)
    await app.shutdown()

    const { admin, balance } = await startWithEngine({ ...disk.options, engine: other })
    assert.equal((await admin.get('/settlements')).settlements[0].state, 'unknown')
    engine.isMute = false
    await admin.request('PATCH', '/accounts/bob', { settlementEngine: { url: engine.url } })
    await eventually(async () => (await balance()) === '0')
    assert.deepEqual([engine.payments.size, other.keys, (await admin.get('/alerts')).alerts], [1, [], []])
  })

  const behind = (method) => {
    const apply = ({ outgoingMoney }) => outgoingMoney.insertLast({ name: 'custom', method })
    return startWithEngine({ middlewares: { custom: { type: INLINE_MIDDLEWARE, options: { apply } } } })
  }

  it('books what a middleware lets through', async () => {
    const { alice, engine, balance } = await behind((amount, next) => next(amount - (amount % 100)))
    await alice.send({ amount: 130 })
    await eventually(async () => (await balance()) === '-30')
    assert.deepEqual([...engine.payments.values()], [{ amount: '100', scale: 2 }])
  })

  it('books nothing before the engine has answered, though a middleware does not wait', async () => {
    const { admin, alice, engine, balance } = await behind(async (amount, next) => void next(amount).catch(() => {}))
    engine.isMute = true
    await alice.send({ amount: 60 })
    await eventually(() => engine.keys.length > 0)
    assert.deepEqual([await balance(), (await admin.get('/settlements')).settlements.length], ['-60', 1])
  })
})

describe('the settlement listener', () => {
  it('credits once for each key, and replies with the Quantity', async () => {
    const { listener, balance } = await startWithEngine()
    const quantity = { amount: '255', scale: 3 }
    const replies = await Promise.all(Array.from({ length: 10 }, () => listener.credit('bob', quantity, 'key')))
    for (const reply of replies) assert.deepEqual(reply, { status: 201, text: JSON.stringify(quantity) })
    assert.equal((await listener.credit('bob', { amount: '256', scale: 3 }, 'key')).status, 409)
    assert.equal(await balance(), '-25')
  })

  it('loses nothing of amounts at any scale, also across restarts', async () => {
    const [random, disk] = [seededRandom(38), new Disk()]
    let total = 0n
    for (let run = 0; run < 3; run++) {
      const { app, listener, balance } = await startWithEngine({ ...disk.options, bob: { balance: undefined } })
      for (let count = 0; count < 30; count++) {
        const scale = random.pick([0, 2, 3, 3, 4, 6, 9, 18, 255])
        const amount = BigInt(random.between(0, 99_999)) * 10n ** BigInt(random.between(0, Math.min(scale, 70)))
        total += amount * 10n ** BigInt(255 - scale)
        assert.equal((await listener.credit('bob', { amount: `${amount}`, scale })).status, 201)
        assert.equal(await balance(), `${-total / 10n ** 253n}`)
      }
      await app.shutdown()
    }
  })

  it('credits nothing while the store fails, and once afterwards', async () => {
    const disk = new Disk()
    const { admin, listener, balance } = await startWithEngine(disk.options)
    disk.mode = 'unsure'
    cleanUp(() => (disk.mode = 'ok'))
    const first = listener.credit('bob', CENT, 'key')
    await eventually(async () => (await admin.request('GET', '/health')).status === 503)
    assert.equal((await listener.credit('bob', CENT, 'other')).status, 503)
    disk.mode = 'ok'
    assert.deepEqual([(await first).status, (await listener.credit('bob', CENT, 'key')).status], [201, 201])
    assert.equal(await balance(), '-1')
  })

  it('refuses what is malformed, misdirected or from a web page', async () => {
    const { admin, listener } = await startWithEngine()
    const malformed = [{ amount: '-1' }, { amount: '1.5' }, { amount: '9'.repeat(79) }, { scale: 256 }, { scale: null }]
    const cases = [
      ...malformed.map((fault) => [400, listener.credit('bob', { ...CENT, ...fault })]),
      [400, listener.credit('bob', CENT, '')],
      [400, listener.credit('bob', CENT, 'k'.repeat(256))],
      [400, listener.post('/accounts/bob/settlements', '{', { 'idempotency-key': 'key' })],
      [413, listener.credit('bob', { ...CENT, padding: ' '.repeat(2000) })],
      [413, listener.tell('bob', Buffer.alloc(32_768))],
      [404, listener.credit('alice', CENT)],
      [404, listener.tell('nobody', 'ping')],
      [403, listener.credit('bob', CENT, 'key', { origin: 'https://example.com' })],
    ]
    assert.deepEqual(
      await Promise.all(cases.map(async ([, reply]) => (await reply).status)),
      cases.map(([status]) => status),
    )
    assert.deepEqual(await admin.balances(), { alice: '0', bob: '0' })
  })

  it('takes a Quantity, a key and a message of the largest size', async () => {
    const { bob, listener } = await startWithEngine()
    bob.respond = () => serializeIlpFulfill({ fulfillment: ZEROS, data: Buffer.alloc(32_767) })
    const credit = async (size) => {
      const body = JSON.stringify({ amount: '9'.repeat(78), scale: 255 }).padEnd(size)
      return (await listener.post('/accounts/bob/settlements', body, { 'idempotency-key': 'k'.repeat(255) })).status
    }
    assert.deepEqual([await credit(1024), await credit(1025)], [201, 413])
    assert.equal((await listener.tell('bob', Buffer.alloc(32_767))).status, 201)
  })

  it('asks for its key if it has one', async () => {
    const settlementApiKey = 'the-key-of-the-listener'
    const { listener } = await startWithEngine({ settlementApiKey })
    const statusWith = async (headers) => (await listener.credit('bob', CENT, 'key', headers)).status
    assert.equal(await statusWith({}), 401)
    assert.equal(await statusWith({ authorization: 'Bearer wrong' }), 401)
    assert.equal(await statusWith({ authorization: `Bearer ${settlementApiKey}` }), 201)
  })

  it('is closed until an account has an engine', async () => {
    const { admin, engine, listener, isSetUp } = await startWithEngine({ bob: { settlementEngine: undefined } })
    await assert.rejects(listener.credit('bob', CENT), ({ cause }) => cause.code === 'ECONNREFUSED')
    await admin.request('PATCH', '/accounts/bob', { settlementEngine: { url: engine.url } })
    await isSetUp()
    assert.equal((await listener.credit('bob', CENT)).status, 201)
  })

  it('stops start-up if its port is taken', async () => {
    const { engine } = await startWithEngine()
    await assert.rejects(startWithEngine({ engine }), /settlementApiPort/)
  })
})

describe('a settlement message', () => {
  it('goes out with the hash of 32 zero bytes, and its reply comes back', async () => {
    const { bob, listener } = await startWithEngine()
    bob.respond = () => serializeIlpFulfill({ fulfillment: ZEROS, data: Buffer.from('pong') })
    assert.deepEqual(await listener.tell('bob', 'ping'), { status: 201, text: 'pong' })
    const { destination, amount, executionCondition, data } = deserializeIlpPrepare(bob.received[0])
    assert.deepEqual([destination, amount, executionCondition, `${data}`], ['peer.settle', '0', sha256(ZEROS), 'ping'])

    for (const [code, status] of Object.entries({ F02: 400, T00: 502, R00: 502 })) {
      bob.respond = () => reject(code)
      assert.equal((await listener.tell('bob', 'ping')).status, status)
    }
  })

  it("is taken with that condition or the RFC's, and no other", async () => {
    const { alice, message, isSetUp } = await startWithEngine()
    await isSetUp()
    for (const executionCondition of [sha256(ZEROS), sha256('')]) {
      const { fulfillment, data } = await message({ executionCondition, data: Buffer.from('ping') })
      assert.deepEqual([fulfillment, `${data}`], [ZEROS, 'heard ping'])
    }
    assert.equal((await message({ executionCondition: sha256('other') })).outcome, 'F01')
    assert.equal((await message({ amount: 1 })).outcome, 'F00')
    assert.equal((await message({}, alice)).outcome, 'F02')
  })

  it("is rejected by the engine's status, with its answer", async () => {
    const { engine, message, isSetUp } = await startWithEngine()
    await isSetUp()
    for (const [status, expected] of Object.entries({ 400: 'F00', 404: 'F00', 429: 'T00', 500: 'T00' })) {
      engine.answer = () => [Number(status), 'why']
      const { code, triggeredBy, data } = await message()
      assert.deepEqual([code, triggeredBy, `${data}`], [expected, 'peer.settle', 'why'])
    }
    engine.answer = () => [201, Buffer.alloc(32_768)]
    assert.equal((await message()).outcome, 'F00')
  })
})
