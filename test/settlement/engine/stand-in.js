// A settlement engine that follows IL-RFC 38, and whose ledger is a call to the peer's engine.
import { randomUUID } from 'node:crypto'
import { httpPeer } from '../../support/http.js'
import { freePort } from '../../support/resources.js'
import { eventually } from '../../support/waiting.js'

/** A client for a connector's settlement listener. */
export function listenerAt(port) {
  async function post(path, body, headers) {
    const response = await fetch(`http://127.0.0.1:${port}${path}`, {
      method: 'POST',
      headers: { connection: 'close', ...headers },
      body,
    })
    return { status: response.status, text: await response.text() }
  }
  return {
    port,
    post,
    credit: (id, quantity, key = randomUUID(), headers = {}) =>
      post(`/accounts/${id}/settlements`, JSON.stringify(quantity), { 'idempotency-key': key, ...headers }),
    tell: (id, message) => post(`/accounts/${id}/messages`, message, { 'content-type': 'application/octet-stream' }),
  }
}

export async function standInEngine() {
  const server = await httpPeer()
  const engine = {
    url: server.origin,
    connector: listenerAt(await freePort()),
    accounts: new Set(),
    /** The idempotency key of every request to settle, and what was paid for each. */
    keys: [],
    payments: new Map(),
    /** While it is set, a settlement is made and its request is not answered. */
    isMute: false,
    answer: (message) => [201, `heard ${message}`],
    peer: undefined,
    /** Tells the connector of a payment, at the ledger's finer scale, until it has taken it. */
    receive({ amount, scale }) {
      const [[id], key] = [engine.accounts, randomUUID()]
      const quantity = { amount: `${amount}0000`, scale: scale + 4 }
      return eventually(async () => (await engine.connector.credit(id, quantity, key)).status === 201)
    },
  }

  function handle(method, path, key, body) {
    const [, id, resource] = /\/accounts(?:\/([^/]+))?(?:\/(\w+))?$/.exec(path)
    if (id === undefined) return engine.accounts.add(JSON.parse(body).id) && [201]
    if (!engine.accounts.has(id)) return [404]
    if (method === 'DELETE') return engine.accounts.delete(id) && [204]
    if (resource === 'messages') return engine.answer(body)

    engine.keys.push(key)
    if (!engine.payments.has(key)) {
      engine.payments.set(key, JSON.parse(body))
      engine.peer?.receive(JSON.parse(body))
    }
    return engine.isMute ? undefined : [201, body]
  }
  server.respond = ({ path, headers, body }, response) => {
    const [status, reply] = handle(response.req.method, path, headers['idempotency-key'], body) ?? []
    if (status !== undefined) response.writeHead(status).end(reply)
  }
  return engine
}
