// HTTP/1.1 cut down to what the load needs, so that the connector is what is measured.
import { once } from 'node:events'
import { connect, createServer } from 'node:net'
import { cleanUp, freePort } from '../support/resources.js'

const EMPTY = Buffer.alloc(0)
const END_OF_HEAD = Buffer.from('\r\n\r\n')

/** Calls `onMessage(head, body)` for each request or response. A body must have its length stated. */
export function readMessages(socket, onMessage) {
  let rest = EMPTY
  socket.setNoDelay().on('data', (chunk) => {
    rest = rest.length > 0 ? Buffer.concat([rest, chunk]) : chunk
    for (let headEnd; rest.length > 0 && (headEnd = rest.indexOf(END_OF_HEAD)) >= 0;) {
      const head = rest.latin1Slice(0, headEnd)
      const end = headEnd + 4 + Number(/^content-length: *(\d+)/im.exec(head)?.[1] ?? 0)
      if (end > rest.length) return
      const body = rest.subarray(headEnd + 4, end)
      rest = rest.subarray(end)
      onMessage(head, body)
    }
  })
}

export function message(lines, body, type = 'application/octet-stream') {
  const head = [...lines, `content-type: ${type}`, `content-length: ${body.length}`, '', ''].join('\r\n')
  return Buffer.concat([Buffer.from(head), body])
}

export const response = (body, type) => message(['HTTP/1.1 200 OK'], body, type)

export const head = (method, path, port) => [`${method} ${path} HTTP/1.1`, `host: 127.0.0.1:${port}`]

export const spspQuery = (path, port) => message([...head('GET', path, port), 'accept: application/spsp4+json'], EMPTY)

/**
 * Sends `depth` requests on each connection, and another for each answer. A connection that closes is opened again.
 * Gives a function that stops it.
 */
export function callRepeatedly(port, request, { connections, depth = 1, localAddress }, onAnswer) {
  const sockets = new Set()
  function open() {
    const socket = connect({ port, host: '127.0.0.1', localAddress })
    sockets.add(socket.on('error', () => undefined).on('close', () => sockets.delete(socket) && open()))
    socket.write(Buffer.concat(Array(depth).fill(request)))
    readMessages(socket, (head) => {
      onAnswer(head)
      // A reset leaves no TIME_WAIT, of which a flood would run out of ports.
      if (/^connection: close/im.test(head)) socket.resetAndDestroy()
      else socket.write(request)
    })
  }
  while (sockets.size < connections) open()
  return () => sockets.forEach((socket) => sockets.delete(socket) && socket.destroy())
}

/** Where a packet's first field begins, after its type and length. */
export const contentsAt = (packet) => 2 + (packet[1] < 0x80 ? 0 : packet[1] & 0x7f)

/** Answers each request with the bytes that `respond(head, body)` gives. Gives the URL. */
export async function serve(respond) {
  const port = await freePort()
  const sockets = new Set()
  const server = createServer((socket) => {
    sockets.add(socket.on('error', () => undefined).on('close', () => sockets.delete(socket)))
    readMessages(socket, (head, body) => socket.write(respond(head, body)))
  })
  cleanUp(() => {
    server.close()
    for (const socket of sockets) socket.destroy()
  })
  await once(server.listen({ port, host: '127.0.0.1', backlog: 4096 }), 'listening')
  return `http://127.0.0.1:${port}/`
}
