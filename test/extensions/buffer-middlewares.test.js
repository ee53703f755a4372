import assert from 'node:assert/strict'
import { deserializeIlpPrepare, serializeIlpPrepare } from 'ilp-packet'
import { BUILT_INS } from '#built/src/built-ins.js'
import { account, startConnector } from '../support/connector.js'
import { bufferMiddleware, throwables } from '../support/extensions.js'
import { fulfill, prepare, read, reject } from '../support/packets.js'
import { eventually } from '../support/waiting.js'

const startWith = (apply, options) => startConnector({ middlewares: { mine: bufferMiddleware(apply) }, ...options })
const withStep = (pipeline, method, options) =>
  startWith((pipelines) => pipelines[pipeline].insertLast({ name: 'mine', method }), options)
const rewrite = (packet, changes) => serializeIlpPrepare({ ...deserializeIlpPrepare(packet), ...changes })
const SETTLING = { alice: {}, bob: { balance: { maximum: '1000', settleThreshold: '-1' } } }

describe('a middleware written for ilp-connector', () => {
  it('joins all six pipelines, and sees buffers and strings', async () => {
    const seen = []
    const { app, alice, bob } = await startWith(
      (pipelines, { accountId }) => {
        for (const [name, pipeline] of Object.entries(pipelines)) {
          const method = (value, next) => {
            seen.push([name, accountId, Buffer.isBuffer(value) ? deserializeIlpPrepare(value).amount : value])
            return next(value)
          }
          pipeline.insertLast({ name: 'mine', method })
        }
      },
      { accounts: SETTLING, spread: 0.1 },
    )
    await alice.moneyHandler('5')
    await alice.send()
    await eventually(() => bob.payments.length === 1)
    await app.removePlugin('bob')
    await app.shutdown()
    assert.deepEqual(seen, [
      ['startup', 'alice', undefined],
      ['startup', 'bob', undefined],
      ['incomingMoney', 'alice', '5'],
      ['incomingData', 'alice', '100'],
      ['outgoingData', 'bob', '90'],
      ['outgoingMoney', 'bob', '90'],
      ['teardown', 'bob', undefined],
      ['teardown', 'alice', undefined],
    ])
  })

  it('finds its place by any built-in, whether idle or disabled', async () => {
    const names = Object.keys(BUILT_INS.middleware)
    const order = []
    const entry = (name) => ({ name, method: (packet, next) => order.push(name) && next(packet) })
    const { alice } = await startWith(
      ({ incomingData }) => {
        incomingData.insertLast(entry('last'))
        for (const name of names.toReversed()) {
          incomingData.insertAfter(name, entry(`after ${name}`))
          incomingData.insertBefore(name, entry(`before ${name}`))
        }
        incomingData.insertFirst(entry('first'))
      },
      { disableMiddleware: ['echo'] },
    )
    await alice.send()
    assert.deepEqual(order, ['first', ...names.flatMap((name) => [`before ${name}`, `after ${name}`]), 'last'])
  })

  it('stops start-up, or the adding of an account, if it names a step that does not exist', async () => {
    const apply = ({ incomingData }, { accountId }) => accountId === 'carl' && incomingData.insertAfter('nope', {})
    await assert.rejects(startWith(apply, { accounts: { carl: {} } }), /"mine".*"carl".*not found. name=nope/)
    const { app } = await startWith(apply)
    await assert.rejects(app.addPlugin('carl', account()), /not found/)
    assert.throws(() => app.getPlugin('carl'), /unknown account/)
  })

  it('rewrites a packet, and the steps behind it go by the new one', async () => {
    const method = (packet, next) => next(rewrite(packet, { destination: 'test.connector.bob.x', amount: '40' }))
    const { alice, bob, admin } = await startWith(
      ({ incomingData }) => incomingData.insertBefore('maxPacketAmount', { name: 'mine', method }),
      { accounts: { alice: { maxPacketAmount: '50' }, bob: {} } },
    )
    assert.equal((await alice.send({ destination: 'test.alias' })).outcome, 'fulfilled')
    assert.equal(deserializeIlpPrepare(bob.received[0]).destination, 'test.connector.bob.x')
    assert.deepEqual(await admin.balances(), { alice: '40', bob: '-40' })
  })

  it('rejects with the code and data of what it throws, or else F00', async () => {
    let thrown = Object.assign(new Error('blocked'), { ilpErrorCode: 'F07', ilpErrorData: Buffer.of(1) })
    const { alice } = await withStep('incomingData', () => Promise.reject(thrown))
    const expected = { code: 'F07', message: 'blocked', data: Buffer.of(1), triggeredBy: 'test.connector' }
    assert.deepEqual(await alice.send(), { ...expected, outcome: 'F07' })
    for (thrown of Object.values(throwables())) assert.equal((await alice.send()).code, 'F00')
  })

  it('sees our refusals as exceptions, and Rejects from further on as buffers', async () => {
    const codes = []
    const { alice, bob } = await withStep('incomingData', (packet, next) =>
      next(packet).catch((error) => codes.push(error.ilpErrorCode) && reject('F06')),
    )
    bob.respond = () => reject('F99')
    assert.equal((await alice.send({ destination: 'test.nowhere' })).code, 'F06')
    assert.equal((await alice.send()).code, 'F99')
    assert.deepEqual(codes, ['F02'])
  })

  for (const pipeline of ['incomingData', 'outgoingData']) {
    for (const [fault, method, code, owed] of [
      ['answers nothing', async () => undefined, 'F00', '0'],
      ['passes on rubbish', (_, next) => next(Buffer.of(12)), 'F01', '0'],
      ['turns a Fulfill into a Reject', async (packet, next) => (await next(packet)) && reject(), 'F99', '-100'],
      ['passes a packet on twice', async (packet, next) => (await next(packet)) && next(packet), 'F00', '-100'],
    ]) {
      it(`leaves the books true if it ${fault} in ${pipeline}`, async () => {
        const { alice, admin } = await withStep(pipeline, method)
        assert.equal((await alice.send()).code, code)
        assert.deepEqual(await admin.balances(), { alice: '0', bob: owed })
      })
    }
  }

  it('cannot pay one settlement twice', async () => {
    const twice = (amount, next) => next(amount).then(() => next(amount))
    const { alice, bob, admin } = await withStep('outgoingMoney', twice, { accounts: SETTLING })
    await alice.send()
    await eventually(async () => (await admin.balances()).bob === '0')
    assert.deepEqual(bob.payments, ['100'])
  })

  it('has its options, and an API that sends data and money through the books', async () => {
    let given
    const mine = bufferMiddleware((_, context) => (given = context), { a: 1 })
    const { bob, admin } = await startConnector({ middlewares: { mine } })
    const { api, options } = given
    assert.deepEqual([options, api.getOwnAddress(), api.getInfo('bob').assetCode], [{ a: 1 }, 'test.connector', 'USD'])

    assert.equal(read(await api.sendData(prepare(), 'bob')).outcome, 'fulfilled')
    await api.sendMoney('30', 'bob')
    assert.deepEqual([bob.payments, (await admin.balances()).bob], [['30'], '-70'])

    await assert.rejects(api.sendData(prepare(), 'nobody'), { ilpErrorCode: 'F02' })
    await assert.rejects(api.sendMoney('-1', 'bob'), RangeError)
    bob.respond = () => fulfill(prepare())
    await assert.rejects(api.sendData(prepare(), 'bob'), { ilpErrorCode: 'F05' })

    api.stats.rateLimitedMoney.increment({ accountId: 'bob', accountInfo: api.getInfo('bob') }, {})
    assert.match(await admin.get('/metrics'), /^ilp_connector_rate_limited_money\{account="bob".*\} 1$/m)
  })

  it('takes the name of a disabled built-in, and others find it by that name', async () => {
    const refusing = (name, code) => ({ name, method: async () => reject(code) })
    const { alice } = await startConnector({
      disableMiddleware: ['rateLimit'],
      middlewares: {
        rateLimit: bufferMiddleware(({ incomingData }) => incomingData.insertLast(refusing('rateLimit', 'T05'))),
        mine: bufferMiddleware(({ incomingData }) => incomingData.insertAfter('rateLimit', refusing('mine', 'F99'))),
      },
    })
    assert.equal((await alice.send()).code, 'T05')
  })
})
