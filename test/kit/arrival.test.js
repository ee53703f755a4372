import assert from 'node:assert/strict'
import { once } from 'node:events'
import { createServer } from 'node:net'
import { interceptArrivals } from '#built/src/kit/arrival.js'
import { urlOf } from '#built/src/kit/port.js'
import { rawSocket } from '../support/http.js'
import { cleanUp } from '../support/resources.js'
import { eventually } from '../support/waiting.js'

/** Admits every arrival, and greets every connection. */
async function startGreeter() {
  const [server, arrivals] = [createServer((socket) => socket.end('hello')), []]
  interceptArrivals(server, (arrival) => (arrivals.push(arrival), arrival.admit()))
  await once(server.listen(0, '127.0.0.1'), 'listening')
  cleanUp(() => void server.close())
  async function arrivalsOnceGreeted() {
    const socket = await rawSocket(urlOf(server))
    await eventually(() => socket.heard === 'hello')
    return arrivals.length
  }
  return { listener: server._handle, arrivalsOnceGreeted }
}

describe("Node.js's private handles", () => {
  it('let a connection be held before its server hears of it', async () => {
    const { arrivalsOnceGreeted } = await startGreeter()
    assert.equal(await arrivalsOnceGreeted(), 1)
  })

  it('are left to the server if they are not as we know them', async () => {
    const { listener, arrivalsOnceGreeted } = await startGreeter()
    const { onconnection } = listener
    listener.onconnection = (status, handle) => onconnection(status, Object.assign(handle, { getpeername: undefined }))
    assert.equal(await arrivalsOnceGreeted(), 0)
  })
})
