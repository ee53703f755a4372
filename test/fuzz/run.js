import { randomInt } from 'node:crypto'
import { Argument, Command } from 'commander'
import { Finding, Fuzzer, TARGETS } from './fuzzer.js'

function positive(text) {
  if (!/^[1-9]\d{0,9}$/.test(text)) program.error(`error: ${JSON.stringify(text)} is not a whole number above 0`)
  return Number(text)
}

const program = new Command('npm run fuzz --')
  .addArgument(new Argument('[target...]', 'the default is all of them').choices([...TARGETS.keys()]))
  .option('--seconds <number>', 'for all the targets together', positive, 600)
  .option('--seed <number>', 'the default is a random one', positive)
  .option('--hang-seconds <number>', 'the longest that one input may take', positive, 10)
  .parse()

const { seconds, seed = randomInt(1, 2 ** 30), hangSeconds } = program.opts()
const names = program.args.length > 0 ? program.args : [...TARGETS.keys()]
const printRow = (name, ...figures) =>
  console.log(name.padEnd(24) + figures.map((figure) => String(figure).padStart(12)).join(''))

console.log(`Seed ${seed}, ${seconds} s`)
printRow('target', 'accepted', 'refused', 'slowest, ms')
const fuzzer = new Fuzzer({ hangSeconds })
for (const name of names) {
  try {
    const tally = await fuzzer.run(TARGETS.get(name), { seed, seconds: seconds / names.length })
    printRow(name, tally.accepted, tally.refused, Math.ceil(tally.slowestMs))
  } catch (error) {
    process.exitCode = 1
    console.log(`\n${name} FAILED: ${error instanceof Finding ? error.message : error.stack}`)
    console.log(`Replay: npm run fuzz -- ${name} --seed ${error.seed ?? seed}\n`)
  }
}
await fuzzer.close()
