import { deserializeIlpPrepare, Type } from 'ilp-packet'

const [YES, NO, MAYBE] = ['yes', 'no', 'maybe']

/**
 * Follows every packet over every link, and works out from that alone which of them one end has booked and the other
 * has not. A passage is one packet on one link.
 */
export class Witness {
  /** How many Prepares and replies with money it has seen. */
  sightings = 0
  /** By condition: the packet's passages in order, and the clients that have booked it. */
  #journeys = new Map()
  /** By channel: the passages whose Fulfill went that way, until their sender shows that it has stored it. */
  #unproven = new WeakMap()

  /** The clients say what they book. Of a connector it has to be inferred. */
  constructor(isClient) {
    this.isClient = isClient
  }

  sawPrepare(sender, receiver, packet) {
    const { amount, destination, executionCondition, expiresAt } = deserializeIlpPrepare(packet)
    if (amount === '0') return undefined
    const { passages } = this.#journeyOf(executionCondition)
    const passage = {
      sender,
      receiver,
      amount: BigInt(amount),
      isForWallet: destination.startsWith(`test.${receiver}.wallets~`),
      sentAtMs: Date.now(),
      expiresAtMs: expiresAt.getTime(),
    }
    const previous = passages.at(-1)
    if (previous !== undefined) previous.next = passage
    passages.push(passage)
    this.sightings++
    return passage
  }

  /** The replies of one `channel` are read in order. `isOpen` tells of the connection that carried this one. */
  sawReply(passage, packet, channel, isOpen) {
    if (passage === undefined) return
    this.sightings++
    passage.reply = packet[0] === Type.TYPE_ILP_FULFILL ? 'fulfill' : 'reject'
    if (passage.reply === 'reject') return
    passage.isLate = Date.now() > passage.expiresAtMs
    passage.isOpen = isOpen
    if (!this.#unproven.has(channel)) this.#unproven.set(channel, [])
    passage.queue = this.#unproven.get(channel)
    passage.queue.push(passage)
    if (passage.next?.reply === 'fulfill') this.#prove(passage.next)
  }

  sawClientBook(client, packet) {
    this.#journeyOf(deserializeIlpPrepare(packet).executionCondition).bookedBy.add(client)
  }

  /**
   * The passages since the last call that only their receiver has booked: for certain, or else perhaps. Call it once
   * every connector has answered a request that was made after the last sighting.
   */
  takeLosses() {
    const losses = []
    for (const { passages, bookedBy } of this.#journeys.values()) {
      for (const passage of passages) {
        const { sender, receiver, amount, sentAtMs } = passage
        const said = (client) => (bookedBy.has(client) ? YES : NO)
        const bySender = this.isClient(sender) ? said(sender) : bookedBySender(passage)
        const byReceiver = this.isClient(receiver) ? said(receiver) : bookedByReceiver(passage)
        if (bySender === YES || byReceiver === NO) continue
        losses.push({ sender, receiver, amount, sentAtMs, isCertain: bySender === NO && byReceiver === YES })
      }
    }
    this.#journeys.clear()
    return losses
  }

  #journeyOf(condition) {
    const key = condition.toString('base64')
    if (!this.#journeys.has(key)) this.#journeys.set(key, { passages: [], bookedBy: new Set() })
    return this.#journeys.get(key)
  }

  /** A connector passes a Fulfill on only once that is stored, and with it those that it had read before, in time. */
  #prove(passage) {
    passage.isStored = true
    for (const earlier of passage.queue.splice(0, passage.queue.indexOf(passage) + 1))
      earlier.isStored ||= isStillGood(earlier)
  }
}

/** Whether a Fulfill that its sender has had the time to read can have been neither late nor dropped. */
const isStillGood = ({ expiresAtMs, isOpen }) => Date.now() <= expiresAtMs && isOpen()

function bookedBySender(passage) {
  if (passage.reply !== 'fulfill' || passage.isLate) return NO
  return passage.isStored || isStillGood(passage) ? YES : MAYBE
}

function bookedByReceiver({ reply, isForWallet, next }) {
  if (reply !== undefined) return reply === 'fulfill' ? YES : NO
  return isForWallet || (next !== undefined && bookedBySender(next) !== NO) ? MAYBE : NO
}
