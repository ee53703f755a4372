import assert from 'node:assert/strict'
import { judge } from './verdict.js'

const MEGABYTE = 2 ** 20
const logLine = (level, msg) => JSON.stringify({ level, msg })

/** A run with all the blemishes that are allowed. */
const soundRecord = () => ({
  rounds: Array.from({ length: 24 }, (_, index) => ({
    fault: { kind: 'cut', link: 'west/middle', forMs: 1000 },
    unrecovered: [],
    holds: [],
    trialBalances: { west: { USD: { total: '0' } } },
    links: [{ name: 'west/middle', drift: 130n, lost: [100n], inDoubt: [10n, 20n, 500n] }],
    usage: {
      west: {
        life: 1,
        heapBytes: (index < 5 ? 15 : 20) * MEGABYTE,
        residentBytes: 100 * MEGABYTE,
        descriptors: index % 3 === 0 ? 30 : 30 + 10 * index,
        timers: 5,
      },
    },
  })),
  wallets: [
    {
      flow: 'SPSP',
      payments: [
        { id: 'a', tookMs: 100, charged: 100n, delivered: 90n, unconfirmed: 0n, received: 90n },
        { id: 'b', tookMs: 40_000, charged: 50n, delivered: 45n, unconfirmed: 9n },
      ],
      unfinished: 0,
      spent: 150n,
      reserved: 0n,
      received: 144n,
    },
  ],
  processes: [
    {
      name: 'west',
      exits: [],
      output: [
        logLine('warn', 'cannot connect; will keep trying.'),
        logLine('error', 'the store is failing; refusing packets. error=a write has taken more than 2000 ms'),
      ],
    },
  ],
})

const leak =
  (measure, perRound) =>
  ({ rounds }) =>
    rounds.forEach(({ usage }, index) => (usage.west[measure] += index * perRound))
const inRound =
  (fields) =>
  ({ rounds }) =>
    Object.assign(rounds[3], fields)
const onLink =
  (fields) =>
  ({ rounds }) =>
    Object.assign(rounds[3].links[0], fields)
const inWallets =
  (fields) =>
  ({ wallets }) =>
    Object.assign(wallets[0], fields)
const inPayment =
  (fields) =>
  ({ wallets }) =>
    Object.assign(wallets[0].payments[0], fields)
const printed =
  (line) =>
  ({ processes }) =>
    processes[0].output.push(line)

const FLAWS = {
  flatness: {
    'a heap that grows': [leak('heapBytes', MEGABYTE / 10), /heap, MB rose from 20.6 to 21.8/],
    'native memory that grows': [leak('residentBytes', 3 * MEGABYTE), /resident, MB rose/],
    'a descriptor left in each round': [leak('descriptors', 1), /descriptors rose from 36.0 to 48.0/],
    'a timer left in each round': [leak('timers', 1), /timers rose/],
    'a reading that is missing': [leak('timers', NaN), /timers rose from NaN/],
    'lives too short to tell': [leak('life', 1), /lived through 1 rests at most/],
  },
  trialBalances: {
    'a total that is not zero': [inRound({ trialBalances: { west: { USD: { total: '-1' } } } }), /USD sums to -1/],
    'empty books': [inRound({ trialBalances: { west: {} } }), /west has no books/],
    'a hold': [inRound({ holds: ['west for middle'] }), /^round 4 \(west\/middle is cut for 1.0 s\): a hold is left/],
  },
  peersBooks: {
    'a difference with nothing in flight': [onLink({ drift: 1n, lost: [], inDoubt: [] }), /moved 1 apart/],
    'more than was in flight': [onLink({ drift: 631n }), /moved 631 apart/],
    'less than was seen to be lost': [onLink({ drift: 90n }), /moved 90 apart/],
    'a difference that no whole packets make': [onLink({ drift: 131n }), /moved 131 apart/],
    'a sender that has booked more than its receiver': [onLink({ drift: -10n, lost: [] }), /moved -10 apart/],
  },
  wallets: {
    'a payment that never ends': [inWallets({ unfinished: 1 }), /1 payments have not ended/],
    'a payment that ends only much later': [inPayment({ tookMs: 121_000 }), /payment a took/],
    'a reservation that stays': [inWallets({ reserved: 1n }), /1 is still reserved/],
    'a charge that was not reported': [inWallets({ spent: 151n }), /spent 151, and was told 150/],
    'a payee with too little': [inWallets({ received: 134n }), /the payee has 134/],
    'a payee with too much': [inWallets({ received: 145n }), /the payee has 145/],
    'an incoming payment that differs': [inPayment({ received: 91n }), /its incoming payment has 91/],
  },
  recovery: {
    'traffic that stays down': [inRound({ unrecovered: ['SPSP'] }), /SPSP did not work again/],
  },
  logs: {
    'an exit': [({ processes }) => processes[0].exits.push(1), /west exited by itself \(1\)/],
    'an error': [printed(logLine('error', 'unhandled rejection.')), /unhandled rejection/],
    'a warning from Node.js': [printed('(node:1) MaxListenersExceededWarning'), /MaxListeners/],
  },
}

const failures = (record) => judge(record).filter(({ findings }) => findings.length > 0)

describe("the soak's verdict", () => {
  it('passes a sound run', () => {
    assert.deepEqual(failures(soundRecord()), [])
    assert.deepEqual(
      judge(soundRecord()).map(({ name }) => name),
      Object.keys(FLAWS),
    )
  })

  for (const [check, flaws] of Object.entries(FLAWS)) {
    for (const [flaw, [spoil, finding]] of Object.entries(flaws)) {
      it(`fails ${flaw}`, () => {
        const record = soundRecord()
        spoil(record)
        const [failure, ...others] = failures(record)
        assert.deepEqual([failure?.name, others], [check, []])
        assert.match(failure.findings.join('\n'), finding)
      })
    }
  }
})
