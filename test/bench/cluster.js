// One instance on a shared store, and what each packet costs the database.
import { readdirSync, readFileSync } from 'node:fs'
import { startPostgres } from '../support/postgres.js'
import { startRedis } from '../support/redis.js'
import { compare, reference, switchyard, THEM } from './btp.js'
import { printTable, printTarget } from './report.js'

const TICKS_PER_SECOND = 100
const NO_SKIPPING = { test: { title: 'cluster' }, skip: () => process.exit(1) }

/** Of the process and its children, from Linux's /proc. */
function cpuSecondsOf(pid) {
  const ticksOf = (other) => {
    try {
      const fields = readFileSync(`/proc/${other}/stat`, 'utf8').replace(/.*\) /s, '').split(' ').map(Number)
      return Number(other) === pid || fields[1] === pid ? fields.slice(11, 15).reduce((sum, ticks) => sum + ticks) : 0
    } catch {
      return 0
    }
  }
  return (
    readdirSync('/proc').reduce((sum, name) => sum + (/^\d+$/.test(name) ? ticksOf(name) : 0), 0) / TICKS_PER_SECOND
  )
}

const on = (store, startDatabase) => async (ports) => {
  const database = await startDatabase(NO_SKIPPING)
  const subject = await switchyard({ store, storeConfig: { url: database.url } })(ports)
  return {
    ...subject,
    probe: async () => ({ ...(await subject.probe()), databaseCpuSeconds: cpuSecondsOf(database.pid) }),
  }
}

export const scenarios = {
  async cluster(settings) {
    const subjects = { [THEM]: reference, PostgreSQL: on('postgres', startPostgres), Redis: on('redis', startRedis) }
    const ratio = await compare('On a shared store, 256 in flight', subjects, {}, settings)
    const costs = Object.entries(ratio.figures).filter(([name]) => name !== THEM)
    printTable(
      "The database's CPU time",
      ['', 'µs a packet', 'share of a core'],
      costs.map(([name, { databaseCpu, perSecond }]) => [
        name,
        ((1e6 * databaseCpu) / perSecond).toFixed(1),
        `${Math.round(100 * databaseCpu)}%`,
      ]),
    )
    printTarget('packets/s on PostgreSQL', ratio('PostgreSQL', 'perSecond', THEM), { atLeast: 2 })
    printTarget('packets/s on Redis', ratio('Redis', 'perSecond', THEM), { atLeast: 3 })
  },
}
