// A sender that keeps a fixed number of packets in flight, and a receiver that answers them at once.
import { serializeMessage, serializeResponse } from 'btp-packet'
import { serializeIlpFulfill, serializeIlpReject } from 'ilp-packet'
import { eventually } from '../support/waiting.js'
import { Frame, LeanClient } from './lean-client.js'
import { conditions, expiryText, preimages, prepareTemplate, secretAt, SERIAL_BYTES, Tally } from './traffic.js'

const RESPONSE = 1
const MESSAGE = 6
const FULFILL = 13
const NO_DATA = Buffer.alloc(0)

const ilp = (data) => [{ protocolName: 'ilp', contentType: 0, data }]
const afterLength = (bytes, at) => at + 1 + (bytes[at] < 0x80 ? 0 : bytes[at] & 0x7f)
const packetAt = (bytes, start) => afterLength(bytes, afterLength(bytes, start + 5) + 7)

export const connect = (port, token, path) => eventually(() => LeanClient.connect(port, token, path), 60_000)

/** Has the client fulfil every packet, or reject every one with `rejectCode`. */
export function answerPackets(client, rejectCode) {
  const reply = rejectCode
    ? serializeIlpReject({ code: rejectCode, triggeredBy: 'test.receiver', message: 'busy', data: NO_DATA })
    : serializeIlpFulfill({ fulfillment: Buffer.alloc(32), data: NO_DATA })
  const payload = serializeResponse(0, ilp(reply))
  const frame = new Frame(payload)

  client.onFrame = (bytes, start, end) => {
    if (bytes[start] !== MESSAGE) return
    frame.patch(1, bytes, start + 1, 4)
    if (!rejectCode) frame.patch(payload.length - 33, preimages, secretAt(bytes.readUInt32BE(end - SERIAL_BYTES)), 32)
    client.send(frame)
  }
}

export class BtpSender {
  tally = new Tally()
  #serial = 0
  #serialBytes = Buffer.alloc(SERIAL_BYTES)
  #expiry = expiryText()
  #clock = setInterval(() => (this.#expiry = expiryText()), 100)
  #isSending = true
  #awaited = 0

  /** The packets go to the destinations in turn. */
  constructor(client, { destinations, dataBytes, inFlight }) {
    this.client = client
    this.sentAtMs = new Float64Array(inFlight)
    this.templates = destinations.map((destination) => {
      const template = prepareTemplate(destination, dataBytes)
      const payload = serializeMessage(0, ilp(template.packet))
      return { ...template, frame: new Frame(payload), offset: payload.length - template.packet.length }
    })

    client.onFrame = (bytes, start) => this.#onReply(bytes, start)
    for (let lane = 0; lane < inFlight; lane++) this.#send(lane)
    client.flush()
  }

  /** Resolves when the last packet has been answered. */
  async stop() {
    this.#isSending = false
    clearInterval(this.#clock)
    await eventually(() => this.#awaited === 0, 35_000)
  }

  #send(lane) {
    const serial = ++this.#serial
    const { frame, offset, expiryAt, conditionAt, serialAt } = this.templates[serial % this.templates.length]
    this.#serialBytes.writeUInt32BE(lane)
    frame.patch(1, this.#serialBytes, 0, 4)
    this.#serialBytes.writeUInt32BE(serial)
    frame.patch(offset + serialAt, this.#serialBytes, 0, SERIAL_BYTES)
    frame.patch(offset + expiryAt, this.#expiry, 0, 17)
    frame.patch(offset + conditionAt, conditions, secretAt(serial), 32)
    this.sentAtMs[lane] = performance.now()
    this.#awaited++
    this.client.send(frame)
  }

  #onReply(bytes, start) {
    if (bytes[start] === MESSAGE) return
    const lane = bytes.readUInt32BE(start + 1)
    const at = packetAt(bytes, start)
    const codeAt = afterLength(bytes, at + 1)
    const code =
      bytes[at] === FULFILL ? 'fulfilled' : String.fromCharCode(bytes[codeAt], bytes[codeAt + 1], bytes[codeAt + 2])

    this.tally.add(bytes[start] === RESPONSE ? code : 'BTP error', performance.now() - this.sentAtMs[lane])
    this.#awaited--
    if (this.#isSending) this.#send(lane)
  }
}
