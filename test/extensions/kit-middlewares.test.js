import assert from 'node:assert/strict'
import { Prepare, Refusal } from '#built/src/kit/index.js'
import { stopClock } from '../support/clock.js'
import { startConnector } from '../support/connector.js'
import { folderWith, kitMiddleware, workIn } from '../support/extensions.js'
import { prepare } from '../support/packets.js'

const withStep = (pipeline, step, position) =>
  startConnector({ middlewares: { mine: kitMiddleware((context) => context[pipeline].use('mine', step, position)) } })

describe('a middleware written for the kit', () => {
  it('is the export named middleware, and gets its options and the account', async () => {
    const source = `export const middleware = ({ account, options, incomingData }) => {
      if (account.id !== 'alice') return
      incomingData.use('fee', (prepare, next) => next(prepare.with({ amount: prepare.amount - BigInt(options.fee) })))
    }`
    workIn(folderWith({ 'fee.mjs': source }))
    const { alice, admin } = await startConnector({ middlewares: { fee: { type: './fee.mjs', options: { fee: 3 } } } })
    await alice.send()
    assert.deepEqual(await admin.balances(), { alice: '100', bob: '-97' })
  })

  it('sees refusals as values, and gives its own', async () => {
    const step = async (packet, next) => new Refusal('F07', `after ${(await next(packet)).code}`)
    const { alice } = await withStep('incomingData', step, { after: 'errorHandler' })
    const { code, message, triggeredBy } = await alice.send({ destination: 'test.nowhere' })
    assert.deepEqual([code, message, triggeredBy], ['F07', 'after F02', 'test.connector'])
  })

  for (const [fault, step, code] of [
    ['throws', () => assert.fail('broken'), 'F00'],
    ['answers with bytes', () => Buffer.of(13), 'F00'],
    ['makes a refusal with no message', () => new Refusal('F07'), 'T00'],
    ['passes on an unrelated packet', (_, next) => next(Prepare.parse(prepare())), 'F00'],
  ]) {
    it(`moves and holds nothing if it ${fault}`, async () => {
      const { alice, bob, admin } = await withStep('outgoingData', step)
      assert.equal((await alice.send()).code, code)
      const { accounts } = await admin.get('/balance')
      assert.deepEqual([accounts.alice.pendingIncoming, accounts.bob.pendingOutgoing, bob.received], ['0', '0', []])
    })
  }

  it('is given up on if it hangs past the expiry', async () => {
    const advance = stopClock()
    const { alice, admin } = await withStep('incomingData', () => new Promise(() => undefined))
    const reply = alice.send({ expiresInMs: 0 })
    advance(1001)
    assert.equal((await reply).code, 'R00')
    assert.equal((await admin.get('/balance')).accounts.alice.pendingIncoming, '0')
  })

  it('cannot book a negative settlement', async () => {
    const { alice, admin } = await withStep('incomingMoney', (amount, next) => next(-amount), 'first')
    await assert.rejects(alice.moneyHandler('5'), RangeError)
    assert.equal((await admin.balances()).alice, '0')
  })
})
