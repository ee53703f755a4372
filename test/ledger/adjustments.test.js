import assert from 'node:assert/strict'
import { historyWrites } from '#built/src/ledger/history.js'
import MemoryStore from '#built/stores/memory.js'
import { eventually } from '../support/waiting.js'
import { describeOnEachLedger } from './each-ledger.js'

describeOnEachLedger('adjustments and history', (startConnector) => {
  it('moves the balance, against our adjustments', async () => {
    const { admin } = await startConnector()

    assert.equal(
      (await admin.post('/balance', { accountId: 'alice', amountDiff: '-18446744073709551617' })).status,
      204,
    )
    assert.equal((await admin.balances()).alice, '-18446744073709551617')
    const { adjusted, total } = (await admin.get('/ledger')).assets.USD
    assert.deepEqual([adjusted, total], ['-18446744073709551617', '0'])
  })

  it('changes nothing for a bad request', async () => {
    const { admin } = await startConnector({ accounts: { alice: { balance: { minimum: '-5', maximum: '5' } } } })
    const statusOf = async (body) => (await admin.post('/balance', body)).status

    for (const amountDiff of [
      'ten',
      '',
      '1.5',
      1.5,
      '1e3',
      '0x10',
      ' 1',
      '--1',
      'Infinity',
      2 ** 53,
      null,
      ['1'],
      '9'.repeat(100),
      undefined,
    ]) {
      assert.equal(await statusOf({ accountId: 'alice', amountDiff }), 400, String(amountDiff))
    }
    assert.equal(await statusOf({ amountDiff: '1' }), 400)
    assert.equal(await statusOf({ accountId: 'nobody', amountDiff: '1' }), 404)
    assert.equal(await statusOf({ accountId: 'alice', amountDiff: '6' }), 409)
    assert.equal(await statusOf({ accountId: 'alice', amountDiff: '-6' }), 409)
    assert.deepEqual(await admin.balances(), { alice: '0' })
    assert.deepEqual(await admin.get('/accounts/alice/history'), { history: [] })
  })

  it('keeps a dated history of adjustments and settlements, newest first, in pages', async () => {
    const startedAt = new Date().toISOString()
    const { alice, bob, admin } = await startConnector({
      accounts: { alice: {}, bob: { balance: { maximum: '100', settleThreshold: '-5' } } },
    })
    await admin.post('/balance', { accountId: 'bob', amountDiff: '7', note: 'opening balance' })
    await bob.moneyHandler('3')
    await alice.send({ amount: 20 })
    await eventually(async () => (await admin.balances()).bob === '0')
    await admin.post('/balance', { accountId: 'alice', amountDiff: '1' })

    const { history } = await admin.get('/accounts/bob/history')
    assert.deepEqual(
      history.map(({ sequence, type, direction, note, amount, balance }) => [
        sequence,
        type,
        direction ?? note,
        amount,
        balance,
      ]),
      [
        [3, 'settlement', 'outgoing', '16', '0'],
        [2, 'settlement', 'incoming', '-3', '4'],
        [1, 'adjustment', 'opening balance', '7', '7'],
      ],
    )
    for (const { at } of history) assert.ok(at >= startedAt && at <= new Date().toISOString())
    assert.deepEqual((await admin.get('/accounts/bob/history?before=3&limit=1')).history, [history[1]])
    assert.equal((await admin.request('GET', '/accounts/bob/history?limit=0')).status, 400)
  })
})

describe('a long history', () => {
  it('lets old settlements make way for new ones, but never an adjustment', async () => {
    const store = new MemoryStore()
    for (const [sequence, type] of [
      [1, 'settlement'],
      [2, 'adjustment'],
      [3, 'settlement'],
      [100_001, 'settlement'],
      [100_002, 'settlement'],
    ]) {
      await store.batch(historyWrites({ accountId: 'alice', against: type, amount: 1n }, sequence, 0n))
    }

    const kept = (await store.range({ prefix: '' })).map(([, entry]) => JSON.parse(entry).sequence)
    assert.deepEqual(kept, [2, 3, 100_001, 100_002])
  })
})
