// Loaded into each connector, so that it reports what it holds on to after a full collection.
const { readdirSync } = require('node:fs')

process.on('message', () => {
  globalThis.gc()
  // Buffers and sockets are freed only in the turn after the collection that finds them dead.
  setImmediate(() => {
    globalThis.gc()
    const { heapUsed, external, rss } = process.memoryUsage()
    process.send({
      heapBytes: heapUsed + external,
      residentBytes: rss,
      descriptors: readdirSync('/dev/fd').length,
      timers: process.getActiveResourcesInfo().filter((type) => type === 'Timeout').length,
    })
  })
})
process.on('disconnect', () => process.exit())
