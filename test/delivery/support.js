import { once } from 'node:events'
import { createServer } from 'node:http'
import { json } from 'node:stream/consumers'
import { ConnectorNode } from '#built/src/index.js'
import { adminClient } from '../support/admin-client.js'
import { account } from '../support/connector.js'
import { sha256 } from '../support/packets.js'
import { launch, SWITCHYARD } from '../support/processes.js'
import { cleanUp, freePort } from '../support/resources.js'
import { eventually } from '../support/waiting.js'

export const base64 = (text) => Buffer.from(text).toString('base64')

/** The fields of a packet for the app whose condition is made from its data. */
export function forApp(text = 'hello', fields = {}) {
  const data = Buffer.from(text)
  return { destination: 'test.node.shop', data, executionCondition: sha256(sha256(data)), ...fields }
}

/** The fields of a packet that pays the invoice. */
export function paying({ destination, amount, condition }, fields = {}) {
  return { destination, amount, executionCondition: condition, data: Buffer.alloc(0), ...fields }
}

/**
 * Starts `test.node` in this process with the children alice and bob. Its `app` keeps the `requests` that the
 * embedded handler gets, and accepts them unless `answer` is replaced. With a `handlerUrl` there is no such handler.
 */
export async function startNode({ accounts, logger, ...options } = {}) {
  const adminApiPort = await freePort()
  const all = { alice: account(), bob: account(), ...accounts }
  const usual = { ilpAddress: 'test.node', backend: 'one-to-one', spread: 0, logLevel: 'silent', minMessageWindow: 50 }
  const node = new ConnectorNode({ ...usual, adminApi: true, adminApiPort, accounts: all, ...options }, logger)

  const app = { requests: [], answer: () => ({ accept: true }) }
  if (options.localDelivery?.handlerUrl === undefined) {
    node.setPacketHandler((request) => {
      app.requests.push(request)
      return app.answer(request)
    })
  }
  cleanUp(() => node.stop())
  await node.start()
  return { node, app, admin: adminClient(adminApiPort), alice: all.alice.plugin, bob: all.bob.plugin }
}

/** An app behind HTTP. It keeps its `requests`, and accepts them unless `respond` is replaced. */
export async function startHandler() {
  const port = await freePort()
  const handler = { url: `http://127.0.0.1:${port}`, requests: [], healthStatus: 200 }
  handler.respond = (_, response) => response.end('{"accept":true}')

  const server = createServer(async (request, response) => {
    if (request.url.endsWith('/health')) return response.writeHead(handler.healthStatus).end()
    const body = await json(request).catch(() => undefined)
    handler.requests.push({ method: request.method, path: request.url, type: request.headers['content-type'], body })
    handler.respond(body, response)
  })
  handler.listen = () => once(server.listen(port, '127.0.0.1'), 'listening')
  handler.close = () => server.close().closeAllConnections()
  cleanUp(handler.close)
  await handler.listen()
  return handler
}

/** Starts the binary on a file, and waits until it takes packets. */
export async function startFile(file, adminPort, env) {
  const running = Object.assign(launch(SWITCHYARD, ['start', file], { env }), { admin: adminClient(adminPort) })
  await eventually(() => running.admin.get('/health')).catch((cause) => {
    throw new Error(`the connector did not start:\n${running.stdout}${running.stderr}`, { cause })
  })
  return running
}

export function whenLinked(...nodes) {
  const isLinked = async ({ admin }) => (await admin.get('/admin/peers')).peers.every(({ connected }) => connected)
  return Promise.all(nodes.map((node) => eventually(() => isLinked(node))))
}
