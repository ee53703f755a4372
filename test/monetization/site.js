import { once } from 'node:events'
import { ConnectorNode } from 'ilp-switchyard'
import { cleanUp } from '../support/resources.js'

export async function startNode(options) {
  const defaults = { ilpAddress: 'test.node', logLevel: 'silent', backend: 'one-to-one', spread: 0, accounts: {} }
  const node = new ConnectorNode({ ...defaults, ...options })
  cleanUp(() => node.stop())
  await node.start()
  return node
}

export function closedAfterTest(resource) {
  cleanUp(() => resource.close())
  return resource
}

/** Serves a Koa app on loopback, and gives its origin. */
export async function serve(app) {
  app.silent = true
  const server = app.listen(0, '127.0.0.1')
  cleanUp(() => server.close().closeAllConnections())
  await once(server, 'listening')
  return `http://127.0.0.1:${server.address().port}`
}
