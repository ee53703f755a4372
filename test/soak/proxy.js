import { once } from 'node:events'
import { connect, createServer } from 'node:net'
import { cleanUp } from '../support/resources.js'

const HOST = '127.0.0.1'
const ignore = () => undefined

/**
 * Stands before the port that `listener` has for `dialler`, and passes bytes on unchanged. For each connection, `tap`
 * gets a way to ask if it is open, and gives the two functions that are shown each side's bytes as they are passed on.
 */
export async function startProxy({ dialler, listener, port, tap }) {
  const streams = new Set()
  let isCut = false
  let stalled

  function carry(from, to, reader, show) {
    const stream = { from, reader }
    streams.add(stream)
    from.on('close', () => streams.delete(stream))
    from.on('data', (chunk) => {
      if (!to.writable) return
      show(chunk)
      to.write(chunk)
    })
    if (reader !== stalled) from.resume()
    else from.pause()
  }

  const server = createServer({ noDelay: true, pauseOnConnect: true }, (near) => {
    near.on('error', ignore)
    if (isCut) return near.destroy()
    const far = connect({ port, host: HOST, noDelay: true }).on('error', ignore)
    near.on('close', () => far.destroySoon())
    far.on('close', () => near.destroySoon())
    far.on('connect', () => {
      if (isCut || near.destroyed) return far.destroy()
      const [fromDialler, fromListener] = tap(dialler, listener, () => near.writable && far.writable)
      carry(near, far, listener, fromDialler)
      carry(far, near, dialler, fromListener)
    })
  })
  await once(server.listen(0, HOST), 'listening')

  function cut() {
    isCut = true
    for (const { from } of streams) from.destroy()
  }
  cleanUp(() => cut(server.close()))

  return {
    port: server.address().port,
    cut,
    /** Nothing that is meant for this party is read any more. */
    stall(party) {
      stalled = party
      for (const { from, reader } of streams) if (reader === party) from.pause()
    },
    mend() {
      isCut = false
      stalled = undefined
      for (const { from } of streams) from.resume()
    },
  }
}
