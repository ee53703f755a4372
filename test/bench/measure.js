import assert from 'node:assert/strict'
import { sleep } from '../support/waiting.js'

export const median = (values) => values.toSorted((a, b) => a - b)[Math.floor(values.length / 2)]

const ownCpuSeconds = () => Object.values(process.cpuUsage()).reduce((sum, part) => sum + part) / 1e6

/** Watches a load that is running. CPU time and memory are summed over the subjects. */
export async function measure(subjects, tally, { warmUp, seconds }) {
  const probe = async () => {
    const readings = await Promise.all(subjects.map((subject) => subject.probe()))
    const sum = (name) => readings.reduce((total, reading) => total + reading[name], 0)
    return {
      cpu: sum('cpuSeconds'),
      databaseCpu: sum('databaseCpuSeconds'),
      memory: sum('memoryBytes'),
      peak: sum('peakMemoryBytes'),
      ownCpu: ownCpuSeconds(),
      atMs: performance.now(),
    }
  }

  await sleep(warmUp * 1000)
  tally.take()
  const before = await probe()
  tally.take()
  await sleep(seconds * 1000)
  const after = await probe()
  const { packets, p50, p99 } = tally.take()
  assert.ok(packets > 0, 'no packet was answered')

  const elapsed = (after.atMs - before.atMs) / 1000
  return {
    perSecond: packets / elapsed,
    perCpuSecond: packets / (after.cpu - before.cpu),
    p50,
    p99,
    memoryMb: after.memory / 2 ** 20,
    peakMb: after.peak / 2 ** 20,
    databaseCpu: (after.databaseCpu - before.databaseCpu) / elapsed,
    loadCpu: (after.ownCpu - before.ownCpu) / elapsed,
  }
}

/** The median of each figure over several measurements. */
export function medians(results) {
  return Object.fromEntries(
    Object.keys(results[0]).map((name) => [name, median(results.map((result) => result[name]))]),
  )
}
