import { cpus } from 'node:os'
import { Argument, Command } from 'commander'

const FILES = ['btp', 'http', 'routes', 'explorer', 'wallets', 'open-payments', 'cluster', 'flood', 'start-up']
const modules = await Promise.all(FILES.map((name) => import(`./${name}.js`)))
const scenarios = Object.assign({}, ...modules.map((module) => module.scenarios))

function positive(text) {
  if (!(Number(text) > 0)) program.error(`error: ${JSON.stringify(text)} is not a number above 0`)
  return Number(text)
}

const program = new Command('npm run bench --')
  .addArgument(new Argument('[scenario...]', 'the default is all of them').choices(Object.keys(scenarios)))
  .option('--seconds <number>', 'the length of one measurement', positive, 5)
  .option('--warm-up <number>', 'seconds of load before it', positive, 3)
  .option('--rounds <number>', 'the medians are over this many', positive, 3)
  .option('--concurrency <number>', 'packets in flight over HTTP', positive, 64)
  .option('--ramp-up <number>', 'seconds over which they are taken up', positive, 0)
  .option('--rate <number>', 'the most packets a second over HTTP', positive, Infinity)
  .option('--subject <pattern>', 'measure only the rows whose name matches', '')
  .parse()

console.log(`${cpus().length} × ${cpus()[0].model}, Node.js ${process.version}`)
for (const name of program.args.length > 0 ? program.args : Object.keys(scenarios))
  await scenarios[name](program.opts())
