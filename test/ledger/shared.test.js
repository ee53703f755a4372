import assert from 'node:assert/strict'
import { Deadlines } from '#built/src/kit/deadlines.js'
import { parseReply, Prepare } from '#built/src/kit/index.js'
import { RAW, Table } from '#built/src/ledger/records.js'
import { SharedLedger } from '#built/src/ledger/shared/ledger.js'
import { claimFormat } from '#built/src/ledger/store-format.js'
import { quietLog } from '../support/btp.js'
import { describeOnEachDatabase } from '../support/databases.js'
import { fulfill, prepare } from '../support/packets.js'
import { seededRandom } from '../support/random.js'
import { cleanUp } from '../support/resources.js'
import { eventually } from '../support/waiting.js'

const USD = { assetCode: 'USD', assetScale: 2 }
const JARS = new Table('!jar:', ['coins'])
const FULFILL = parseReply(fulfill(prepare()))

async function openLedger(place) {
  const store = await place.open()
  await claimFormat(store)
  const deadlines = new Deadlines()
  const ledger = new SharedLedger(store, deadlines, 30_000, quietLog())
  cleanUp(() => ledger.close().finally(() => deadlines.close()))
  await ledger.open()
  return { ledger, store, records: ledger.records }
}

/** Takes a packet from alice to bob as far as bob's Fulfill. */
async function forward(ledger, limits = {}) {
  const [alice, bob] = ['alice', 'bob'].map((id) => ledger.openAccount(id, { ...USD, balance: limits[id] }))
  const packet = Prepare.parse(prepare({ amount: 10, expiresInMs: 20_000 }))
  assert.equal((await alice.holdIncoming(packet)) ?? (await bob.holdOutgoing(packet)), undefined)
  bob.endOutgoing(packet, true)
  return packet
}

describeOnEachDatabase('the shared ledger', (newStore) => {
  it("makes three instances' changes as if one at a time, each with its money", async () => {
    const place = newStore()
    const instances = await Promise.all([1, 2, 3].map(() => openLedger(place)))
    const random = seededRandom(5)
    const model = new Map(['a', 'b', 'c'].map((id) => [id, 3n]))
    await instances[0].records.transact((transaction) =>
      model.forEach((coins, id) => transaction.put(JARS, id, { coins })),
    )

    let moves = 0n
    async function work({ ledger, records }) {
      ledger.openAccount('alice', USD)
      for (let step = 0; step < 20; step++) {
        const [from, to] = [random.pick([...model.keys()]), random.pick([...model.keys()])]
        const isMoved = await records.transact((transaction) => {
          const { coins } = transaction.get(JARS, from)
          if (coins === 0n) return false
          transaction.put(JARS, from, { coins: coins - 1n })
          transaction.put(JARS, to, { coins: transaction.get(JARS, to).coins + 1n })
          transaction.post({ accountId: 'alice', against: 'adjustment', amount: 1n, history: {} })
          return true
        })
        if (!isMoved) continue
        model.set(from, model.get(from) - 1n).set(to, model.get(to) + 1n)
        moves++
      }
    }
    await Promise.all([...instances, ...instances].map(work))

    const { ledger, records } = await openLedger(place)
    assert.deepEqual(
      await records.list(JARS),
      [...model].map(([id, coins]) => [id, { coins }]),
    )
    assert.equal(ledger.statement('alice').balance, moves)
    assert.equal(BigInt((await ledger.history('alice', { limit: 1000 })).length), moves)
  })

  it('refuses names that a database could not keep, and carries on', async () => {
    const { ledger, records, store } = await openLedger(newStore())
    for (const assetCode of ['U\0SD', '\ud800', 'X'.repeat(257)])
      assert.throws(() => ledger.openAccount('odd', { ...USD, assetCode }), /asset code/)
    for (const id of ['\ud800', 'x'.repeat(2001 - JARS.prefix.length)])
      await assert.rejects(
        records.transact((transaction) => transaction.put(JARS, id, {})),
        /too long, or is not Unicode/,
      )
    ledger.openAccount('long', { ...USD, assetCode: 'X'.repeat(256) })
    await records.transact((transaction) => transaction.put(JARS, 'x'.repeat(2000 - JARS.prefix.length), {}))
    await store.put('\ufffd', 'what half a character becomes in UTF-8')
    assert.equal(await records.transact((transaction) => transaction.get(RAW, '\ud800')), undefined)

    ledger.openAccount('odd', { ...USD, assetCode: `€/"\\'💶`, balance: { maximum: '5' } })
    await ledger.post({ accountId: 'odd', against: 'adjustment', amount: 5n, withinLimits: true })
    assert.deepEqual([ledger.statement('odd').balance, ledger.statement('odd').assetCode], [5n, `€/"\\'💶`])
    assert.throws(() => ledger.openAccount('odd', USD), /cannot change/)
  })

  it('waits out a read that fails, for a change whose money has left', async () => {
    const { records, store } = await openLedger(newStore())
    const { get } = store
    let failures = 2
    store.get = (key) => (failures-- > 0 ? Promise.reject(new Error('away')) : get.call(store, key))

    await records
      .openDesk()
      .transact((transaction) => transaction.put(JARS, 'a', transaction.get(JARS, 'a') ?? { coins: 1n }))
    assert.deepEqual(await records.read(JARS, 'a'), { coins: 1n })
  })

  it('owes the next hop for a payment that another instance has taken over, and charges no wallet', async () => {
    const { ledger, records, store } = await openLedger(newStore())
    const desk = records.openDesk()
    const spend = (transaction) => {
      assert.equal(transaction.get(JARS, 'taken'), undefined)
      transaction.put(JARS, 'spent', { coins: 10n })
    }
    await desk.rehearse(spend)
    const packet = await forward(ledger)
    ledger.spend(packet, () => desk.apply(spend))
    await store.put('!jar:taken', '{}')

    assert.equal((await ledger.finish(packet, FULFILL)).code, 'T03')
    const balances = ['alice', 'bob'].map((id) => ledger.statement(id).balance)
    assert.deepEqual([balances, await records.read(JARS, 'spent')], [[0n, -10n], undefined])
  })

  it('holds a charge that may be taken back for as long as its packet lives', async () => {
    const { ledger, store } = await openLedger(newStore())
    const packet = await forward(ledger, { alice: { minimum: '0' } })
    const { round } = store
    const holds = []
    store.round = (request) => (holds.push(...request.holds), round.call(store, request))
    await ledger.finish(packet, FULFILL)

    assert.equal(holds[0].outgoing.held, '10')
    assert.ok(Date.now() + holds[0].forMs > packet.expiresAtMs)
  })

  it('halts on a row that it cannot read, and says at the end what it could not store', async () => {
    const place = newStore()
    const store = await place.open()
    const ledger = new SharedLedger(store, new Deadlines(), 30_000, quietLog())
    await ledger.open()
    const nothing = { expected: [], sums: [], holds: [], leaseMs: 0, note: '', dropsLapsed: false }
    await store.round({
      ...nothing,
      instance: 'vandal',
      sequence: 1,
      writes: [['!account:x', '?']],
      announced: ['!account:x'],
    })

    await eventually(() => /cannot be used/.test(ledger.failure))
    ledger.openAccount('alice', USD)
    await assert.rejects(ledger.close(), /may not be stored/)
  })
})
