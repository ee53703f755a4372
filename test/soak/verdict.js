// Judges the record of a run. Each check yields what it finds wrong.
import { describeFault } from './faults.js'
import { FEWEST_READINGS, floors, longestLife, MEASURES } from './flatness.js'

/** Two lost replies and `retryFor` take a minute, and each new fault may add to that. */
const LONGEST_PAYMENT_MS = 120_000
/** A frozen process's write takes as long as the freeze, and docs/books.md says what a slow write leads to. */
const EXPECTED_ERROR = /^the store is failing; refusing packets\. error=a write has taken more than/

export const sum = (amounts) => amounts.reduce((total, amount) => total + amount, 0n)

function isSumOfSome(target, amounts) {
  // Bit n is set if some of the amounts add up to n.
  const sums = amounts.reduce((bits, amount) => bits | (bits << amount), 1n)
  return target >= 0n && ((sums >> target) & 1n) === 1n
}

/** Makes a check of one round into a check of all. */
const inEachRound = (check) =>
  function* ({ rounds }) {
    for (const [index, round] of rounds.entries()) {
      const when = round.fault ? `round ${index + 1} (${describeFault(round.fault)})` : 'at the end'
      for (const finding of check(round)) yield `${when}: ${finding}`
    }
  }

function* flatness({ rounds, processes }) {
  for (const { name } of processes) {
    const life = longestLife(rounds, name)
    if (life.length < FEWEST_READINGS) {
      yield `${name} lived through ${life.length} rests at most, and it takes ${FEWEST_READINGS} to tell`
      continue
    }
    for (const [measure, { title, allowed }] of Object.entries(MEASURES)) {
      const { early, late } = floors(life, measure)
      if (!(late - early <= allowed)) yield `${name}: ${title} rose from ${early.toFixed(1)} to ${late.toFixed(1)}`
    }
  }
}

function* trialBalances({ trialBalances, holds }) {
  for (const [connector, assets] of Object.entries(trialBalances)) {
    if (Object.keys(assets).length === 0) yield `${connector} has no books`
    for (const [asset, { total }] of Object.entries(assets))
      if (total !== '0') yield `${connector}'s ${asset} sums to ${total}`
  }
  for (const hold of holds) yield `a hold is left at ${hold}`
}

function* peersBooks({ links }) {
  for (const { name, drift, lost, inDoubt } of links) {
    if (!isSumOfSome(drift - sum(lost), inDoubt))
      yield `the books of ${name} moved ${drift} apart, with ${sum(lost)} lost and [${inDoubt.join(', ')}] in doubt`
  }
}

function* wallets({ wallets }) {
  const isAccountedFor = (received, delivered, unconfirmed) =>
    received >= delivered && received <= delivered + unconfirmed

  for (const { flow, payments, unfinished, spent, reserved, received } of wallets) {
    const total = (field) => sum(payments.map((payment) => payment[field]))
    if (unfinished > 0) yield `${flow}: ${unfinished} payments have not ended`
    if (reserved !== 0n) yield `${flow}: ${reserved} is still reserved`
    if (spent !== total('charged')) yield `${flow}: the payer has spent ${spent}, and was told ${total('charged')}`
    if (!isAccountedFor(received, total('delivered'), total('unconfirmed')))
      yield `${flow}: the payee has ${received}, with ${total('delivered')} delivered and ${total('unconfirmed')} unconfirmed`

    for (const { id, tookMs, received, delivered, unconfirmed } of payments) {
      if (tookMs > LONGEST_PAYMENT_MS) yield `${flow}: payment ${id} took ${tookMs} ms`
      if (received !== undefined && !isAccountedFor(received, delivered, unconfirmed))
        yield `${flow}: payment ${id} reports ${delivered} delivered, and its incoming payment has ${received}`
    }
  }
}

function* recovery({ unrecovered }) {
  for (const flow of unrecovered) yield `${flow} did not work again`
}

function isTrouble(line) {
  try {
    const { level, msg } = JSON.parse(line)
    return level === 'error' && !EXPECTED_ERROR.test(msg)
  } catch {
    // The log is all JSON, so this is Node.js speaking: a warning, or a crash.
    return true
  }
}

function* logs({ processes }) {
  for (const { name, exits, output } of processes) {
    for (const exit of exits) yield `${name} exited by itself (${exit})`
    for (const line of output.filter(isTrouble)) yield `${name} printed ${line}`
  }
}

const CHECKS = {
  flatness: ['memory and handles stay flat', flatness],
  trialBalances: ['every trial balance is zero, and no hold is left', inEachRound(trialBalances)],
  peersBooks: ["peers' books differ only by packets that a fault caught in flight", inEachRound(peersBooks)],
  wallets: ['wallets hold what the payments reported, and no payment is stuck', wallets],
  recovery: ['all traffic works again after each fault', inEachRound(recovery)],
  logs: ['no connector exits or logs an error', logs],
}

export const judge = (record) =>
  Object.entries(CHECKS).map(([name, [claim, check]]) => ({ name, claim, findings: [...check(record)] }))
