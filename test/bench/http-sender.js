import { once } from 'node:events'
import { connect } from 'node:net'
import { sleep } from '../support/waiting.js'
import { contentsAt, message, readMessages } from './http-wire.js'
import { expiryText, Tally } from './traffic.js'

const FULFILL = 13
/** How far the sender may fall behind its rate and still catch up. */
const SLACK_MS = 20

function outcomeOf(head, body) {
  if (!head.startsWith('200', 9)) return head.slice(9, 12)
  return body[0] === FULFILL ? 'fulfilled' : body.latin1Slice(contentsAt(body), contentsAt(body) + 3)
}

/** Posts the packets in rotation over keep-alive connections, each of which waits for one reply at a time. */
export class HttpSender {
  tally = new Tally()
  #serial = 0
  #nextAtMs = 0
  #isStopped = false
  #expiry = expiryText()
  #clock = setInterval(() => (this.#expiry = expiryText()), 500)

  constructor({ port, path, token, packets }, { concurrency, rampUp, rate }) {
    const lines = [`POST ${path} HTTP/1.1`, `host: 127.0.0.1:${port}`, `authorization: Bearer ${token}`]
    this.requests = packets.map((packet) => {
      const bytes = message(lines, packet)
      return { bytes, expiryAt: bytes.length - packet.length + contentsAt(packet) + 8 }
    })
    this.gapMs = 1000 / rate
    this.users = Array.from({ length: concurrency }, (_, index) =>
      sleep((1000 * rampUp * index) / concurrency).then(() => this.#run(port)),
    )
  }

  /** Resolves when every packet that was sent has its reply. */
  async stop() {
    this.#isStopped = true
    clearInterval(this.#clock)
    await Promise.all(this.users)
  }

  async #run(port) {
    const socket = connect(port, '127.0.0.1')
    let sentAtMs
    const send = () => {
      if (this.#isStopped) return socket.destroy()
      const { bytes, expiryAt } = this.requests[this.#serial++ % this.requests.length]
      bytes.set(this.#expiry, expiryAt)
      sentAtMs = performance.now()
      socket.write(bytes)
    }
    const sendInTurn = () => {
      const nowMs = performance.now()
      this.#nextAtMs = Math.max(this.#nextAtMs + this.gapMs, nowMs - SLACK_MS)
      if (this.#nextAtMs > nowMs) setTimeout(send, this.#nextAtMs - nowMs)
      else send()
    }

    readMessages(socket, (head, body) => {
      this.tally.add(outcomeOf(head, body), performance.now() - sentAtMs)
      sendInTurn()
    })
    socket.on('connect', sendInTurn)
    await once(socket, 'close').catch(() => undefined)
    if (!this.#isStopped) this.tally.add('disconnected', 0)
  }
}
