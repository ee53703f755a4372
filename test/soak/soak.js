// Conducts a run: round after round of traffic, one fault, recovery, and a rest in which all is measured.
import { monitorEventLoopDelay } from 'node:perf_hooks'
import { seededRandom } from '../support/random.js'
import { cleanUp } from '../support/resources.js'
import { eventually, sleep } from '../support/waiting.js'
import { compareBooks } from './comparison.js'
import { inflict, linksHitBy } from './faults.js'
import { readBooks, readTrialBalances, readUsage } from './measurements.js'
import { startNetwork } from './network.js'
import { packetFlows } from './packet-traffic.js'
import { paymentFlows } from './payment-traffic.js'
import { planRounds } from './schedule.js'

const RECOVERY_MS = 45_000
/** An Open Payments payment may wait out two lost replies, of 21 seconds each. */
const LAST_PAYMENTS_MS = 60_000
/** On a busy machine the rounds fall behind. Those that have not begun this long after the end are left out. */
const OVERRUN_MS = 45_000
const SHORTEST_CALM_MS = 1000
/** A packet and its reply take a dozen turns of this process, so with turns this long they may expire by themselves. */
const BUSY_TURN_MS = 250

const ignore = () => undefined

/** Gives the names of the flows that have not succeeded with anything begun from now on. */
async function awaitRecovery(flows) {
  const sinceMs = Date.now()
  const lagging = () => flows.filter(({ provenAtMs }) => provenAtMs < sinceMs).map(({ name }) => name)
  await eventually(() => lagging().length === 0, RECOVERY_MS).catch(ignore)
  return lagging()
}

/** Gives the record that the verdict is reached on. The caller runs the clean-ups, also to end it early. */
export async function soak({ seed, durationMs, onRound = ignore }) {
  const ending = new AbortController()
  const network = await startNetwork()
  const random = seededRandom(seed)
  const [packets, payments] = [packetFlows(network, random), await paymentFlows(network, random, ending.signal)]
  cleanUp(() => ending.abort())

  const flows = [...packets, ...payments]
  const setPaused = (isPaused) => flows.forEach((flow) => (flow.isPaused = isPaused))
  const rounds = []
  const turns = monitorEventLoopDelay()
  let earlierGaps = {}

  async function rest(round, linksHit, recoveredAtMs) {
    setPaused(true)
    const books = await readBooks(network, packets)
    const wasMachineBusy = turns.max / 1e6 > BUSY_TURN_MS
    turns.reset()
    rounds.push({
      ...round,
      wasMachineBusy,
      holds: books.holds,
      links: compareBooks(books, earlierGaps, { linksHit, recoveredAtMs, wasMachineBusy }),
      trialBalances: await readTrialBalances(network),
      usage: await readUsage(network),
      failedInCalm: flows.flatMap((flow) => flow.takeFailuresSince(recoveredAtMs).map((why) => `${flow.name}: ${why}`)),
    })
    earlierGaps = books.gaps
    onRound(rounds.at(-1))
  }

  turns.enable()
  setPaused(false)
  const neverWorked = await awaitRecovery(flows)
  if (neverWorked.length > 0) throw new Error(`these did not work before any fault: ${neverWorked.join(', ')}`)

  const startedAtMs = Date.now()
  const plan = planRounds(seed, durationMs)
  for (const { fault, afterMs, endsAtMs } of plan) {
    if (Date.now() > startedAtMs + durationMs + OVERRUN_MS) break
    setPaused(false)
    await sleep(afterMs)
    const mend = await inflict(fault, network)
    await sleep(fault.forMs)
    mend()
    const mendedAtMs = Date.now()
    const unrecovered = await awaitRecovery(flows)
    const recoveredAtMs = Date.now()
    await sleep(Math.max(SHORTEST_CALM_MS, startedAtMs + endsAtMs - recoveredAtMs))
    await rest({ fault, unrecovered, recoveryMs: recoveredAtMs - mendedAtMs }, linksHitBy(fault), recoveredAtMs)
  }

  await eventually(() => payments.every(({ underWay }) => underWay === 0), LAST_PAYMENTS_MS).catch(ignore)
  await rest({ unrecovered: [] }, [], Date.now())
  return {
    rounds,
    plannedFaults: plan.length,
    traffic: flows.map(({ name, counts }) => ({ name, counts })),
    wallets: await Promise.all(payments.map((flow) => flow.statement())),
    processes: Object.values(network.connectors).map(({ name, output, exits }) => ({ name, output, exits })),
  }
}
