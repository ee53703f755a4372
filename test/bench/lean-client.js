// A BTP client cut down to what the load needs, so that the connector is what is measured.
import { randomBytes } from 'node:crypto'
import { once } from 'node:events'
import { request } from 'node:http'
import { serializeMessage } from 'btp-packet'

const OUTPUT_BYTES = 1024 * 1024
const PING = 9
const PONG = 10

const EMPTY = Buffer.alloc(0)

/** A WebSocket frame around the payload, with its mask applied. */
export class Frame {
  constructor(payload, opcode = 2) {
    const { length } = payload
    const header = Buffer.from(
      length < 126 ? [0x80 | opcode, 0x80 | length] : [0x80 | opcode, 0xfe, length >> 8, length & 0xff],
    )
    this.mask = randomBytes(4)
    this.bytes = Buffer.concat([header, this.mask, payload.map((byte, index) => byte ^ this.mask[index & 3])])
    this.payloadAt = header.length + 4
  }

  /** Overwrites part of the payload, so that one frame serves as the template for many. */
  patch(at, source, start, length) {
    const { bytes, mask, payloadAt } = this
    for (let index = 0; index < length; index++)
      bytes[payloadAt + at + index] = source[start + index] ^ mask[(at + index) & 3]
  }
}

export const upgradeHeaders = () => ({
  Connection: 'Upgrade',
  Upgrade: 'websocket',
  'Sec-WebSocket-Version': 13,
  'Sec-WebSocket-Key': randomBytes(16).toString('base64'),
})

export function authFrame(token) {
  const auth = [
    { protocolName: 'auth', contentType: 0, data: EMPTY },
    { protocolName: 'auth_token', contentType: 1, data: Buffer.from(token) },
  ]
  return new Frame(serializeMessage(0, auth))
}

export class LeanClient {
  /** Gets each BTP frame as a range of a buffer. */
  onFrame = () => undefined
  #output = Buffer.allocUnsafe(OUTPUT_BYTES)
  #written = 0
  #flushed = 0
  #rest = EMPTY

  static async connect(port, token, path = '/') {
    const headers = upgradeHeaders()
    const [, socket] = await once(request({ host: '127.0.0.1', port, path, headers, agent: false }).end(), 'upgrade')
    const client = new LeanClient(socket)
    await new Promise((resolve) => {
      client.onFrame = resolve
      client.send(authFrame(token))
      client.flush()
    })
    return client
  }

  constructor(socket) {
    this.socket = socket.setNoDelay()
    socket.on('data', (chunk) => this.#read(chunk)).on('error', () => undefined)
  }

  send({ bytes }) {
    if (this.#written + bytes.length > OUTPUT_BYTES) {
      this.flush()
      if (this.socket.writableLength > 0) this.#output = Buffer.allocUnsafe(OUTPUT_BYTES)
      this.#written = this.#flushed = 0
    }
    this.#output.set(bytes, this.#written)
    this.#written += bytes.length
  }

  flush() {
    if (this.#written > this.#flushed) this.socket.write(this.#output.subarray(this.#flushed, this.#written))
    this.#flushed = this.#written
  }

  #read(chunk) {
    const bytes = this.#rest.length > 0 ? Buffer.concat([this.#rest, chunk]) : chunk
    let at = 0
    while (at + 2 <= bytes.length) {
      const isLong = bytes[at + 1] === 126
      if (isLong && at + 4 > bytes.length) break
      const start = at + (isLong ? 4 : 2)
      const end = start + (isLong ? bytes.readUInt16BE(at + 2) : bytes[at + 1])
      if (end > bytes.length) break

      const opcode = bytes[at] & 0xf
      if (opcode === PING) this.send(new Frame(bytes.subarray(start, end), PONG))
      else if (opcode === 2) this.onFrame(bytes, start, end)
      at = end
    }
    this.#rest = bytes.subarray(at)
    this.flush()
  }
}
