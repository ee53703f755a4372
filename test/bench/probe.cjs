// Loaded into each measured process, so that it reports its own CPU time and memory on request.
process.on('message', () => {
  const { user, system } = process.cpuUsage()
  process.send({
    cpuSeconds: (user + system) / 1e6,
    memoryBytes: process.memoryUsage.rss(),
    peakMemoryBytes: process.resourceUsage().maxRSS * 1024,
  })
})
process.on('disconnect', () => process.exit())
