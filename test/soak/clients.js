// The parties at the edge of the network. They send and fulfil plain packets, and keep books of their own.
import { Agent } from 'node:http'
import { deserializeIlpPrepare } from 'ilp-packet'
import { TOKEN } from '../bench/subjects.js'
import { btpPeer } from '../support/btp.js'
import { bearer, httpPeer, post } from '../support/http.js'
import { fulfill, reject } from '../support/packets.js'
import { cleanUp } from '../support/resources.js'
import { sleep } from '../support/waiting.js'

/** Answers take up to this long, so that there are always packets in flight for a fault to hit. */
const SLOWEST_ANSWER_MS = 200
export const DECLINED = 'F99'

class Client {
  /** What its connector owes it. */
  balance = 0n
  /** While this is set, it takes packets and never answers them. */
  isMute = false
  answersDue = 0

  constructor(name, witness) {
    this.name = name
    this.witness = witness
  }

  /** Gives `fulfilled`, or what went wrong. Like a connector, it counts no Fulfill that comes late. */
  async send(packet) {
    const { amount, expiresAt } = deserializeIlpPrepare(packet)
    const { outcome } = await this.transmit(packet, expiresAt).catch(() => ({ outcome: 'no reply' }))
    if (outcome !== 'fulfilled') return outcome
    if (Date.now() > expiresAt.getTime()) return 'late'
    this.#book(packet, -BigInt(amount))
    return outcome
  }

  /** What it does with a packet follows from the amount, and so from the seed. */
  async answer(packet) {
    if (this.isMute) return new Promise(() => undefined)
    const amount = Number(deserializeIlpPrepare(packet).amount)
    this.answersDue++
    await sleep(amount % SLOWEST_ANSWER_MS)
    this.answersDue--
    if (amount % 23 === 0) return reject(DECLINED)
    this.#book(packet, BigInt(amount))
    return fulfill(packet)
  }

  #book(packet, change) {
    this.balance += change
    this.witness.sawClientBook(this.name, packet)
  }
}

/** A real ilp-plugin-btp. */
export class BtpClient extends Client {
  #plugin

  dial(server) {
    this.#plugin = btpPeer({ server, reconnectInterval: 200 })
    this.#plugin.respond = (packet) => this.answer(packet)
    return this.#plugin.connect()
  }

  transmit(packet) {
    return this.#plugin.send(packet)
  }
}

export class HttpClient extends Client {
  #agent = new Agent({ keepAlive: true, maxFreeSockets: 4 })
  #url

  /** Gives the port. */
  async listen() {
    const peer = await httpPeer()
    peer.respond = async ({ body }, response) => {
      peer.requests.length = 0
      if (body !== undefined) response.end(await this.answer(body))
    }
    return Number(new URL(peer.url).port)
  }

  dial(url) {
    this.#url = url
    cleanUp(() => this.#agent.destroy())
  }

  transmit(packet, expiresAt) {
    const signal = AbortSignal.timeout(Math.max(0, expiresAt - Date.now()))
    return post(this.#url, bearer(TOKEN), packet, { agent: this.#agent, signal })
  }
}
