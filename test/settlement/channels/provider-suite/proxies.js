// Each stands between a connector and something that it talks to, and can stop a chosen message.
import { once } from 'node:events'
import { createServer } from 'node:http'
import { text } from 'node:stream/consumers'
import { WebSocket, WebSocketServer } from 'ws'
import { cleanUp, freePort } from '../../../support/resources.js'

/** Stands for the API key that hosted nodes have in their URLs. */
export const URL_SECRET = 'secret-in-the-url'

/**
 * `before` and `after` are called with each transaction's name, and lose its request or its answer by giving true.
 * `answer` may give the body of a reply in the chain's place.
 */
export async function rpcProxy(chain) {
  const port = await freePort()
  const proxy = { url: `http://127.0.0.1:${port}/${URL_SECRET}`, isCut: false, transactions: [] }

  async function relay(body) {
    const name = chain.transactionIn(body)
    if (proxy.isCut || (name && (await proxy.before?.(name)))) return undefined
    const ownAnswer = await proxy.answer?.(body)
    if (ownAnswer !== undefined) return ownAnswer
    const headers = { 'content-type': 'application/json' }
    const answer = await (await fetch(chain.rpcUrl, { method: 'POST', headers, body })).text()
    if (name) proxy.transactions.push(name)
    return name && (await proxy.after?.(name)) ? undefined : answer
  }

  const server = createServer(async (request, response) => {
    const answer = await text(request)
      .then(relay)
      .catch(() => undefined)
    if (answer === undefined) response.destroy()
    else response.setHeader('content-type', 'application/json').end(answer)
  })
  await once(server.listen(port, '127.0.0.1'), 'listening')
  cleanUp(() => server.close().closeAllConnections())
  return proxy
}

/** For a BTP link. `intercept` is called with each frame, and loses it by giving true. */
export async function linkProxy(targetPort) {
  const proxy = { port: await freePort() }
  const server = new WebSocketServer({ host: '127.0.0.1', port: proxy.port })
  server.on('connection', (near) => {
    const far = new WebSocket(`ws://127.0.0.1:${targetPort}`)
    const opened = new Promise((resolve) => far.once('open', resolve))
    const join = (from, to) => {
      for (const event of ['close', 'error']) from.on(event, () => to.terminate())
      from.on('message', async (frame) => {
        await opened
        if (!(await proxy.intercept?.(frame))) to.send(frame)
      })
    }
    join(near, far)
    join(far, near)
  })
  await once(server, 'listening')
  cleanUp(() => server.close())
  return proxy
}
