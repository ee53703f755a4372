// Loaded into each connector, so that it reports what it holds on to after a full collection.
const { subscribe } = require('node:diagnostics_channel')
const { readdirSync } = require('node:fs')
const { getHeapCodeStatistics } = require('node:v8')

/** A little above the 75 seconds for which an idle connection is kept. */
const KEEP_ALIVE_MS = 80_000

const lastUses = new Map()
for (const channel of ['net.client.socket', 'net.server.socket']) {
  subscribe(channel, ({ socket }) => {
    lastUses.set(socket, {})
    socket.once('close', () => lastUses.delete(socket))
  })
}

/** Their number follows the latest burst of traffic. One that is never closed soon stops counting as in use. */
function countSocketsInUse() {
  for (const [socket, { bytes }] of lastUses) {
    const bytesNow = socket.bytesRead + socket.bytesWritten
    if (bytesNow !== bytes) lastUses.set(socket, { bytes: bytesNow, atMs: Date.now() })
  }
  return [...lastUses].filter(([socket, { atMs }]) => !socket.destroyed && Date.now() - atMs < KEEP_ALIVE_MS).length
}

process.on('message', () => {
  globalThis.gc()
  // Buffers are freed only in the turn after the collection that finds them dead.
  setImmediate(() => {
    globalThis.gc()
    const { heapUsed, external, rss } = process.memoryUsage()
    // Compiled code goes on growing for minutes, as rare paths get their turn, and would hide a small leak.
    const code = getHeapCodeStatistics()
    process.send({
      heapBytes: heapUsed + external - code.code_and_metadata_size - code.bytecode_and_metadata_size,
      residentBytes: rss,
      descriptors: readdirSync('/dev/fd').length - countSocketsInUse(),
      timers: process.getActiveResourcesInfo().filter((type) => type === 'Timeout').length,
    })
  })
})
process.on('disconnect', () => process.exit())
