import assert from 'node:assert/strict'
import fc from 'fast-check'
import { eventually } from '../support/waiting.js'

const LONG_MS = 600_000
const EMPTY = {
  leaseMs: LONG_MS,
  note: '',
  dropsLapsed: true,
  expected: [],
  writes: [],
  sums: [],
  holds: [],
  announced: [],
}
const INITIAL = JSON.stringify({ name: 'é/"💶', balance: '0', pendingSettlement: '0', count: 0 })

const sum = (key, add) => ({ key, initial: INITIAL, add })
const side = ({ held = 0, wanted = [], limit = 0 } = {}) => ({
  held: `${held}`,
  wanted: wanted.map(String),
  limit: `${limit}`,
})
const hold = (key, { incoming, outgoing, forMs = LONG_MS }) => ({
  key,
  forMs,
  incoming: side(incoming),
  outgoing: side(outgoing),
})
const wanting = (wanted, forMs) => ({
  sums: [sum('book', { balance: '0' })],
  holds: [hold('book', { incoming: { wanted, limit: 10 }, forMs })],
})

/** Numbers around the powers of ten, where carries are, and of any other size. */
const magnitude = fc.oneof(
  fc.bigInt({ min: 0n, max: 3n }),
  fc.bigInt({ min: 0n, max: 2n ** 130n }),
  fc
    .tuple(fc.constantFrom(11n, 12n, 15n, 24n, 36n), fc.bigInt({ min: -1n, max: 1n }))
    .map(([power, offset]) => 10n ** power + offset),
)
const signed = fc.tuple(magnitude, fc.constantFrom(1n, -1n)).map(([size, sign]) => size * sign)

/** What the books ask of a `SharedStore`. `prepare` gives a function that opens the same data each time. */
export function describeRoundContract(name, prepare) {
  describe(`round contract: ${name}`, () => {
    let open, store, first, second

    /** Gives a function that sends the instance's next round. Its `again` repeats the last one. */
    function instanceOn(connection, instance) {
      let last = { sequence: 0 }
      const send = (work) => connection.round((last = { ...EMPTY, instance, sequence: last.sequence + 1, ...work }))
      return Object.assign(send, { again: () => connection.round(last) })
    }
    const row = async (key) => JSON.parse(await store.get(key))

    beforeEach(async () => {
      open = prepare()
      store = await open()
      first = instanceOn(store, 'first')
      second = instanceOn(store, 'second')
    })

    it('adds to a row, and keeps its other fields and their types', async () => {
      await first({ sums: [sum('bo/ok "💶"', { balance: '-5', count: '1' })] })
      await second({ sums: [sum('bo/ok "💶"', { balance: '5', count: '2' })] })

      assert.deepEqual(await row('bo/ok "💶"'), { ...JSON.parse(INITIAL), count: 3 })
    })

    it('sums and grants as bigint does', async () => {
      const step = fc.record({
        who: fc.constantFrom(0, 1),
        balance: signed,
        pendingSettlement: signed,
        sides: fc.array(
          fc.record({
            held: magnitude,
            wanted: fc.array(magnitude, { maxLength: 3 }),
            slack: fc.oneof(signed, fc.constantFrom(-1n, 0n, 1n)),
          }),
          { minLength: 2, maxLength: 2 },
        ),
      })
      let books = 0
      const matchesModel = async (steps) => {
        const key = `book${books++}`
        const figures = { balance: 0n, pendingSettlement: 0n }
        const holdings = [0, 1].map(() => [0n, 0n])
        for (const { who, balance, pendingSettlement, sides } of steps) {
          figures.balance += balance
          figures.pendingSettlement += pendingSettlement
          let granted = ''
          const [incoming, outgoing] = sides.map(({ held, wanted, slack }, index) => {
            // The limit lies at the edge of the first amount, give or take the slack.
            const room = held + (wanted[0] ?? 0n) + slack
            const total = room + holdings[1 - who][index]
            holdings[who][index] = wanted.reduce((sofar, amount) => {
              granted += sofar + amount <= room ? '1' : '0'
              return granted.endsWith('1') ? sofar + amount : sofar
            }, held)
            const limit = index === 0 ? figures.balance + figures.pendingSettlement + total : figures.balance - total
            return { held, wanted, limit }
          })

          const outcome = await [first, second][who]({
            sums: [sum(key, { balance: `${balance}`, pendingSettlement: `${pendingSettlement}` })],
            holds: [hold(key, { incoming, outgoing })],
          })
          const stored = await row(key)
          assert.deepEqual(
            [outcome.granted, stored.balance, stored.pendingSettlement],
            [granted, `${figures.balance}`, `${figures.pendingSettlement}`],
          )
        }
      }
      await fc.assert(fc.asyncProperty(fc.array(step, { minLength: 2, maxLength: 8 }), matchesModel), {
        seed: 3,
        numRuns: 80,
      })
    })

    it('grants racing instances no more than the limit', async () => {
      const racers = await Promise.all([1, 2, 3, 4].map(async (id) => instanceOn(await open(), `racer${id}`)))
      const outcomes = await Promise.all(racers.map((send) => send(wanting([1, 1, 1, 1]))))

      assert.equal(outcomes.flatMap(({ granted }) => granted.match(/1/g) ?? []).length, 10)
    })

    it('changes nothing for a round that comes again, or late, and repeats its verdict', async () => {
      const work = {
        ...wanting([6, 6, 3]),
        sums: [sum('book', { balance: '1' })],
        expected: [['a', undefined]],
        writes: [['a', '1']],
      }
      const outcome = await first(work)
      assert.deepEqual([outcome.isApplied, outcome.granted], [true, '101'])
      assert.deepEqual(await first.again(), outcome)

      await first({ writes: [['a', '2']], holds: [hold('book', {})] })
      await store.round({ ...EMPTY, ...work, instance: 'first', sequence: 1 })
      assert.deepEqual([(await row('book')).balance, await store.get('a')], ['1', '2'])
      assert.equal((await second(wanting([9]))).granted, '1')
    })

    it('applies nothing of a round with a conflict, even when it comes again after the conflict has gone', async () => {
      await store.put('a', 'één\0')
      const expected = [
        ['a', 'old'],
        ['b', 'gone'],
        ['c', undefined],
      ]
      const { isApplied, conflicts } = await first({ ...wanting([10]), expected, writes: [['c', '1']] })
      assert.deepEqual(
        [isApplied, conflicts],
        [
          false,
          [
            ['a', 'één\0'],
            ['b', undefined],
          ],
        ],
      )

      await store.batch(expected)
      assert.equal((await first.again()).isApplied, false)
      assert.deepEqual([await store.get('c'), await store.get('book')], [undefined, undefined])
      assert.equal((await second(wanting([10]))).granted, '1')
    })

    it('applies nothing of a round that fails half way', async () => {
      await store.put('damaged', 'not JSON')
      const sums = ['book', 'damaged'].map((key) => sum(key, { balance: '1' }))

      await assert.rejects(first({ writes: [['a', '1']], sums }))
      assert.deepEqual(await store.range({ prefix: '' }), [['damaged', 'not JSON']])
    })

    it('grants nothing on a row that is missing', async () => {
      const missing = hold('missing', { incoming: { wanted: [1, 2], limit: 9 }, outgoing: { wanted: [1], limit: -9 } })
      const { sums, holds } = wanting([1])

      assert.equal((await first({ sums, holds: [missing, ...holds] })).granted, '0001')
    })

    it('lets an instance that had a conflict go first, but not for ever, and holds up no mere sums', async () => {
      const [unlucky, lucky] = [{ expected: [['a', 'never']] }, { expected: [['a', undefined]] }]
      await eventually(async () => {
        await first(unlucky)
        const [plain, waiting] = [await second(wanting([])), await second(lucky)]
        assert.deepEqual([plain.isApplied, waiting.isApplied, waiting.conflicts], [true, false, []])
      })
      assert.equal((await first(lucky)).isApplied, true)
      assert.equal((await second(lucky)).isApplied, true)

      await first(unlucky)
      await eventually(async () => (await second(lucky)).isApplied)
    })

    it('counts holds that have lapsed until it is told to drop them', async () => {
      await first(wanting([10], -1))

      assert.equal((await second({ ...wanting([1]), dropsLapsed: false })).granted, '0')
      assert.equal((await second(wanting([10]))).granted, '1')
      assert.equal((await first(wanting([1]))).granted, '0')
    })

    it('tells each instance the present values of what was announced since it last heard', async () => {
      await first({ writes: [['old', '1']], announced: ['old'] })
      const { version, changes } = await second({})
      await first({
        writes: [
          ['a', '1'],
          ['b', '1'],
          ['quiet', '1'],
        ],
        announced: ['a', 'b', 'b'],
      })
      await first({ writes: [['a', undefined]], announced: ['a'] })
      const heard = await second({ since: version })

      assert.deepEqual(
        [changes, heard.changes.toSorted()],
        [
          [],
          [
            ['a', undefined],
            ['b', '1'],
          ],
        ],
      )
      assert.deepEqual((await second({ since: heard.version })).changes, [])
    })

    it('lists the instances whose lease runs, with their notes', async () => {
      const listed = async (send) => (await send({ note: 'here' })).instances.toSorted().join(' ')
      await first({ leaseMs: 0 })
      assert.equal(await listed(second), 'second,here')
      await first({ note: 'back' })
      assert.equal(await listed(second), 'first,back second,here')
      await first({ leaseMs: 20 })
      await eventually(async () => (await listed(second)) === 'second,here')
    })

    it('says that it has missed a round, also if that reply is lost', async () => {
      const outcomes = [await first({}), await first({ sequence: 3 }), await first.again(), await first({})]

      assert.deepEqual(
        outcomes.map(({ hasForgotten }) => hasForgotten),
        [false, true, true, false],
      )
    })
  })
}
