import { type IncomingMessage, type ServerResponse, STATUS_CODES } from 'node:http'
import type { ServerHttp2Stream } from 'node:http2'
import type { Socket } from 'node:net'

const STATUS_BY_FAULT: Record<string, number | undefined> = {
  ERR_HTTP_REQUEST_TIMEOUT: 408,
  HPE_CHUNK_EXTENSIONS_OVERFLOW: 413,
  HPE_HEADER_OVERFLOW: 431,
}

export const streamOf = (request: IncomingMessage): ServerHttp2Stream | undefined =>
  (request as { stream?: ServerHttp2Stream }).stream

/** Answers in plain text. A body that may be large is not read: the connection or stream is closed on it instead. */
export function refuse(request: IncomingMessage, response: ServerResponse, status: number, reason: string): void {
  if (response.headersSent) return
  const headers = {
    'content-type': 'text/plain',
    'content-length': Buffer.byteLength(reason),
    ...(status === 401 && { 'www-authenticate': 'Bearer' }),
  }

  const stream = streamOf(request)
  if (stream === undefined) {
    const isSmall = Number(request.headers['content-length'] ?? 0) <= 64 * 1024 && !request.headers['transfer-encoding']
    response.writeHead(status, isSmall && status !== 408 ? headers : { ...headers, connection: 'close' }).end(reason)
  } else if (!stream.closed && !stream.destroyed) {
    stream.respond({ ':status': status, ...headers })
    if (!stream.writableEnded) stream.end(reason)
    stream.resume().close()
  }
}

/** Ends a connection on which no request could be read, as Node.js does where nobody listens for `clientError`. */
export function refuseConnection(socket: Socket, fault = ''): void {
  const status = STATUS_BY_FAULT[fault] ?? 400
  if (socket.writable) socket.write(`HTTP/1.1 ${status} ${STATUS_CODES[status]}\r\nConnection: close\r\n\r\n`)
  socket.destroy()
}
