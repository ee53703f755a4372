import { randomInt } from 'node:crypto'
import { once } from 'node:events'
import { cpus } from 'node:os'
import { Command, InvalidArgumentError } from 'commander'
import { mochaHooks } from '../support/resources.js'
import { sleep } from '../support/waiting.js'
import { printReport, printRound } from './report.js'
import { soak } from './soak.js'
import { judge } from './verdict.js'

/** For starting, for rounds that overrun, and for the last payments to end. */
const GRACE_MS = 180_000

const numberFrom = (pattern, lowest, highest) => (text) => {
  if (pattern.test(text) && Number(text) >= lowest && Number(text) <= highest) return Number(text)
  throw new InvalidArgumentError(`It must be from ${lowest} to ${highest}.`)
}

const {
  seed = randomInt(2 ** 31),
  minutes,
  flatness,
} = new Command('npm run soak --')
  .option('--minutes <number>', 'how long the traffic and the faults go on', numberFrom(/^[\d.]+$/, 0.5, 1440), 10)
  .option('--seed <integer>', 'repeats the faults of an earlier run of that length', numberFrom(/^\d+$/, 0, 2 ** 31))
  .option('--no-flatness', 'do not judge memory and handles, which takes 7 minutes or more')
  .parse()
  .opts()

async function run() {
  const record = await soak({ seed, durationMs: minutes * 60_000, onRound: printRound })
  const verdict = judge(record).filter(({ name }) => flatness || name !== 'flatness')
  printReport(record, verdict)
  return verdict.every(({ findings }) => findings.length === 0)
}

const interruptions = [
  sleep(minutes * 60_000 + GRACE_MS, 'the run did not end in time.'),
  ...['SIGINT', 'SIGTERM', 'SIGHUP'].map((signal) => once(process, signal).then(() => `stopped by ${signal}.`)),
  new Promise((resolve) => process.on('uncaughtException', resolve)),
].map((interruption) => interruption.then((reason) => Promise.reject(reason)))

console.log(`${cpus().length} × ${cpus()[0].model}, Node.js ${process.version}`)
console.log(`npm run soak -- --minutes ${minutes} --seed ${seed}\n`)
const hasPassed = await Promise.race([run(), ...interruptions]).catch((reason) => console.error('FAILED', reason))
await mochaHooks.afterEach()
process.exit(hasPassed ? 0 : 1)
