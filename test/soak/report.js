import { printTable, whole } from '../bench/report.js'
import { describeFault } from './faults.js'
import { floors, longestLife, MEASURES } from './flatness.js'
import { sum } from './verdict.js'

const MOST_FINDINGS = 10
const seconds = (ms) => (ms / 1000).toFixed(1)
const amount = (value) => value.toLocaleString('en-US')

export function printRound({ fault, recoveryMs, links, failedInCalm }) {
  if (fault === undefined) return
  const drifts = links.filter(({ drift }) => drift !== 0n).map(({ name, drift }) => `${name} by ${amount(drift)}`)
  const books = drifts.length > 0 ? `books moved apart: ${drifts.join(', ')}` : 'books moved together'
  console.log(`${describeFault(fault)}; all works after ${seconds(recoveryMs)} s; ${books}`)
  // No verdict hangs on these, since a busy machine can make a packet expire.
  for (const failure of new Set(failedInCalm)) console.log(`  failed after that: ${failure}`)
}

function printTraffic({ traffic }) {
  printTable(
    'Traffic',
    ['', 'succeeded', 'other outcomes'],
    traffic.map(({ name, counts: { ok = 0, ...others } }) => [
      name,
      whole(ok),
      Object.entries(others)
        .map(([outcome, count]) => `${outcome} ${whole(count)}`)
        .join(', '),
    ]),
  )
}

function printFaults({ rounds, plannedFaults }) {
  const faulty = rounds.filter(({ fault }) => fault !== undefined)
  const kinds = [...new Set(faulty.map(({ fault }) => fault.kind))].sort()
  const books = (own, isHit) => {
    const all = (field) =>
      own.flatMap(({ links }) => links.flatMap((link) => (link.isHit === isHit ? link[field] : [])))
    const packets = (field) => `${amount(sum(all(field)))} (${all(field).length})`
    return [amount(sum(all('drift'))), packets('lost'), packets('inDoubt')]
  }
  const busy = rounds.filter(({ wasMachineBusy }) => wasMachineBusy)
  printTable(
    `${faulty.length} of ${plannedFaults} planned faults, and what they did to the books`,
    ['', 'rounds', 'slowest recovery, s', 'moved apart by', 'seen lost (packets)', 'in doubt (packets)'],
    [
      ...kinds.map((kind) => {
        const own = faulty.filter(({ fault }) => fault.kind === kind)
        return [
          kind,
          whole(own.length),
          seconds(Math.max(...own.map((round) => round.recoveryMs))),
          ...books(own, true),
        ]
      }),
      ['other links, on a busy machine', whole(busy.length), '', ...books(busy, false)],
    ],
  )
}

function printUsage({ rounds, processes }) {
  printTable(
    'The lowest reading in the second and in the last quarter of the longest life',
    ['', 'rests', ...Object.values(MEASURES).map(({ title, allowed }) => `${title} (+${allowed} at most)`)],
    processes.map(({ name }) => {
      const life = longestLife(rounds, name)
      const change = (measure) =>
        Object.values(floors(life, measure))
          .map((value) => Number(value.toFixed(1)))
          .join(' → ')
      return [name, whole(life.length), ...Object.keys(MEASURES).map(change)]
    }),
  )
}

export function printReport(record, verdict) {
  printTraffic(record)
  printFaults(record)
  printUsage(record)
  console.log()
  for (const { claim, findings } of verdict) {
    console.log(`${findings.length === 0 ? 'passed' : 'FAILED'} ${claim}`)
    for (const finding of findings.slice(0, MOST_FINDINGS)) console.log(`         ${finding}`)
    if (findings.length > MOST_FINDINGS) console.log(`         and ${findings.length - MOST_FINDINGS} more`)
  }
}
