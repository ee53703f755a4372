import assert from 'node:assert/strict'
import { Deadlines } from '#built/src/kit/deadlines.js'
import { parseReply, Prepare } from '#built/src/kit/index.js'
import { LocalLedger } from '#built/src/ledger/local-ledger.js'
import MemoryStore from '#built/stores/memory.js'
import { quietLog } from '../support/btp.js'
import { fulfill, prepare } from '../support/packets.js'
import { seededRandom } from '../support/random.js'
import { cleanUp } from '../support/resources.js'

const USD = { assetCode: 'USD', assetScale: 2 }
const PACKET = prepare({ amount: 3, expiresInMs: 3_600_000 })
const FULFILL = parseReply(fulfill(PACKET))

async function openLedger(store, ids = []) {
  const deadlines = new Deadlines()
  cleanUp(() => deadlines.close())
  const ledger = new LocalLedger(store, deadlines, quietLog())
  await ledger.open()
  const books = ids.map((id) => ledger.openAccount(id, USD))

  const pay = (from, to) => {
    const packet = Prepare.parse(PACKET)
    books[from].holdIncoming(packet)
    books[to].holdOutgoing(packet)
    books[to].endOutgoing(packet, true)
    return ledger.finish(packet, FULFILL)
  }
  const balances = () =>
    Object.fromEntries(
      [...ledger.statements()]
        .filter(({ balance }) => balance !== 0n)
        .map(({ accountId, balance }) => [accountId, balance]),
    )
  return { ledger, pay, balances }
}

describe('writes that touch many accounts', () => {
  it('are found again after any mix of wide writes, narrow ones, postings and restarts, in a log that stays bounded', async () => {
    const random = seededRandom(1)
    const store = new MemoryStore()
    const ids = Array.from({ length: 3000 }, (_, index) => `account${index}`)
    let books = await openLedger(store, ids)

    for (let write = 0; write < 260; write++) {
      // Most accounts fall silent early, so their balances have to outlive the records that held them.
      const account = () => random.between(write < 10 || write % 50 === 0 ? 0 : 1000, ids.length - 1)
      const payments = Array.from({ length: write % 4 === 3 ? 2 : 2000 }, () => books.pay(account(), account()))
      await Promise.all([
        ...payments,
        books.ledger.post({ accountId: ids[account()], against: 'adjustment', amount: 1n }),
      ])
      if (write % 65 !== 64) continue

      const expected = books.balances()
      books = await openLedger(store, ids)
      assert.deepEqual(books.balances(), expected)
    }

    const records = await store.range({ prefix: '!balances:' })
    assert.notEqual(records[0][0], '!balances:0000000000000001')
    assert.ok(records.reduce((count, [, value]) => count + Object.keys(JSON.parse(value)).length, 0) <= 250_000)
  })

  it('open as format 1 stores them: a record overrides only a row that is older', async () => {
    const store = new MemoryStore()
    const row = (balance, storedAt) =>
      JSON.stringify({ ...USD, balance, pendingSettlement: '0', historyLength: 0, storedAt })
    await store.batch([
      ['!account:alice', row('1', 6)],
      ['!account:bob', row('-30', 8)],
      ['!balances:0000000000000007', '{"alice":"10","bob":"-10"}'],
      ['!balances:0000000000000008', '{"alice":"30","bob":"-20"}'],
    ])

    assert.deepEqual((await openLedger(store)).balances(), { alice: 30n, bob: -30n })
  })
})
