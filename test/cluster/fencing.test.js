import assert from 'node:assert/strict'
import { standInEngine } from '../settlement/engine/stand-in.js'
import { startConnector } from '../support/connector.js'
import { describeOnEachDatabase } from '../support/databases.js'
import { startFlakyLink } from '../support/flaky-link.js'
import { freePort } from '../support/resources.js'
import { deferred, eventually } from '../support/waiting.js'
import { FAILOVER_MS, startInstances } from './instances.js'

const INLINE_MIDDLEWARE = `${import.meta.dirname}/../ledger/inline-middleware.js`

const openAt = async ({ admin }) =>
  (await admin.get('/settlements')).settlements.map(({ accountId, state }) => `${accountId} ${state}`).sort()

describeOnEachDatabase('a leader that is cut off from the database', (newStore) => {
  it('cannot call off what the next is paying, and still records what its plugin has paid', async function () {
    this.timeout(2 * FAILOVER_MS)
    const [{ server, options }, engine] = [newStore(), await standInEngine()]
    const link = await startFlakyLink(server)
    const balance = { maximum: '1000', settleThreshold: '-50' }
    const accounts = { alice: {}, bob: { balance, settlementEngine: { url: engine.url } }, carol: { balance } }
    const [isHeld, mayGoOn, payment] = [deferred(), deferred(), deferred()]
    const method = (amount, next) => (isHeld.resolve(), mayGoOn.promise.then(() => next(amount)))
    const apply = ({ outgoingMoney }, id) => id === 'bob' && outgoingMoney.insertLast({ name: 'hold', method })
    const ofFirst = {
      storeConfig: { ...options.storeConfig, url: link.url },
      middlewares: { hold: { type: INLINE_MIDDLEWARE, options: { apply } } },
    }
    const [first, second] = await startInstances(async (index) =>
      startConnector({ ...options, accounts, settlementApiPort: await freePort(), ...(index === 0 && ofFirst) }),
    )
    first.carol.acceptPayment = () => payment.promise
    engine.isMute = true
    for (const id of ['bob', 'carol']) await second.alice.send({ amount: 60, destination: `test.connector.${id}` })
    await isHeld.promise
    await eventually(() => first.carol.payments.length > 0)

    link.cut()
    await eventually(() => engine.keys.length > 0, FAILOVER_MS)
    assert.deepEqual(await openAt(second), ['bob sending', 'carol unknown'])
    mayGoOn.resolve()
    link.mend()
    await eventually(() => first.admin.get('/health'))
    payment.resolve()
    await eventually(async () => assert.deepEqual(await openAt(second), ['bob sending']))
    assert.deepEqual((await second.admin.get('/alerts')).alerts, [])

    engine.isMute = false
    await second.app.shutdown()
    await eventually(async () => assert.deepEqual(await first.admin.balances(), { alice: '120', bob: '0', carol: '0' }))
    assert.deepEqual([engine.payments.size, first.carol.payments, second.carol.payments], [1, ['60'], []])
  })
})
