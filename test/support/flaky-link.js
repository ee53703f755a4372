import { connect } from 'node:net'
import { serve } from '../transport/support.js'

/** Stands before a database server, at `url`. */
export async function startFlakyLink(server) {
  const clients = new Set()
  let isCut = false
  let trap

  const port = await serve((client) => {
    if (isCut) return client.destroy()
    const onward = connect(server.port, '127.0.0.1').on('error', () => client.destroy())
    clients.add(client.on('close', () => (clients.delete(client), onward.destroy())))
    onward.pipe(client)
    client.on('data', (request) => {
      if (trap?.matches(request)) {
        const { sprung } = trap
        trap = undefined
        onward.unpipe(client)
        onward.once('data', () => sprung(client.destroy())).resume()
      }
      onward.write(request)
    })
  })

  return {
    url: server.url.replace(`:${server.port}`, `:${port}`),
    /** Passes on the next request that matches, and hangs up when its reply comes. Resolves then. */
    loseReplyTo: (matches) => new Promise((sprung) => (trap = { matches, sprung })),
    cut() {
      isCut = true
      for (const client of clients) client.destroy()
    },
    mend: () => (isCut = false),
  }
}
