// Loaded into each measured process, so that it reports its own CPU time and memory on request.
const { existsSync, readFileSync } = require('node:fs')

const STATUS = '/proc/self/status'

/** On Linux, `maxRSS` starts at the size of the process that forked this one. */
const peakKibibytes = () =>
  existsSync(STATUS) ? Number(/VmHWM:\s*(\d+)/.exec(readFileSync(STATUS, 'utf8'))[1]) : process.resourceUsage().maxRSS

process.on('message', () => {
  const { user, system } = process.cpuUsage()
  process.send({
    cpuSeconds: (user + system) / 1e6,
    memoryBytes: process.memoryUsage.rss(),
    peakMemoryBytes: 1024 * peakKibibytes(),
  })
})
process.on('disconnect', () => process.exit())
