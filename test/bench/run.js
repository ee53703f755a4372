import { cpus } from 'node:os'
import { Argument, Command } from 'commander'
import { scenarios as btp } from './btp.js'

const scenarios = { ...btp }

function positive(text) {
  if (!(Number(text) > 0)) program.error(`error: ${JSON.stringify(text)} is not a number above 0`)
  return Number(text)
}

const program = new Command('npm run bench --')
  .addArgument(new Argument('[scenario...]', 'the default is all of them').choices(Object.keys(scenarios)))
  .option('--seconds <number>', 'the length of one measurement', positive, 5)
  .option('--warm-up <number>', 'seconds of load before it', positive, 3)
  .option('--rounds <number>', 'the medians are over this many', positive, 3)
  .option('--subject <pattern>', 'measure only the rows whose name matches', '')
  .parse()

console.log(`${cpus().length} × ${cpus()[0].model}, Node.js ${process.version}`)
for (const name of program.args.length > 0 ? program.args : Object.keys(scenarios))
  await scenarios[name](program.opts())
