import { hash } from 'node:crypto'
import {
  ACCOUNT_DEFAULTS,
  after,
  type Awaitable,
  IntegerMap,
  type Middleware,
  PACKET_EXPIRED,
  parseReply,
  type Prepare,
  type Reply,
} from '../src/kit/index.js'

const MAX_REMEMBERED_PACKETS = 10_000
const MAX_REMEMBERED_BYTES = 16 * 1024 * 1024

/** Condition, destination and data: what makes two packets the same payment. */
const identityOf = (prepare: Prepare): Buffer => prepare.bytes.subarray(prepare.conditionOffset)
const digestOf = (prepare: Prepare): string => hash('sha256', identityOf(prepare), 'binary')

/** What it takes to tell whether an earlier packet's outcome also answers a later one. */
interface Sent {
  readonly amount: bigint
  readonly expiresAtMs: number
  readonly origin: { readonly expiresAtMs: number }
}

function covers(earlier: Sent, later: Sent): boolean {
  // `maxHoldTime` counts from arrival, so two copies of one packet can leave with different expiries.
  const outlasts = earlier.expiresAtMs >= later.expiresAtMs || earlier.origin.expiresAtMs >= later.origin.expiresAtMs
  return outlasts && earlier.amount >= later.amount
}

interface Flight {
  readonly prepare: Prepare
  /** Absent while the packet is still on its way down the pipeline. */
  reply: Awaitable<Reply> | undefined
}

/** Flights whose conditions begin alike. Only when there are several does it cost a hash to tell them apart. */
type Slot = Flight | Map<string, Flight>

class Flights {
  readonly #slots = new IntegerMap<Slot>()

  find(prepare: Prepare): Flight | undefined {
    const slot = this.#slots.get(slotOf(prepare))
    if (slot instanceof Map) return slot.get(digestOf(prepare))
    return slot !== undefined && identityOf(slot.prepare).equals(identityOf(prepare)) ? slot : undefined
  }

  add(flight: Flight): void {
    const key = slotOf(flight.prepare)
    const slot = this.#slots.get(key)
    if (slot === undefined) {
      this.#slots.set(key, flight)
    } else {
      const flights = slot instanceof Map ? slot : new Map([[digestOf(slot.prepare), slot]])
      this.#slots.set(key, flights.set(digestOf(flight.prepare), flight))
    }
  }

  remove(prepare: Prepare): void {
    const key = slotOf(prepare)
    const slot = this.#slots.get(key)
    if (slot instanceof Map) {
      const digest = digestOf(prepare)
      if (slot.get(digest)?.prepare === prepare) slot.delete(digest)
      if (slot.size === 0) this.#slots.delete(key)
    } else if (slot?.prepare === prepare) {
      this.#slots.delete(key)
    }
  }
}

// Thirty bits stay a small integer, which V8 holds without allocating.
const slotOf = ({ bytes, conditionOffset }: Prepare): number => bytes.readInt32LE(conditionOffset) >> 2

/** Replies to finished packets, oldest first. The oldest make way when it is full. */
class Memory {
  readonly #entries = new Map<string, Sent & { packet: string }>()
  #bytes = 0

  constructor(private readonly lifetimeMs: number) {}

  recall(prepare: Prepare): Reply | undefined {
    const entry = this.#entries.get(digestOf(prepare))
    return entry !== undefined && covers(entry, prepare) ? parseReply(Buffer.from(entry.packet, 'latin1')) : undefined
  }

  remember(prepare: Prepare, reply: Reply): void {
    if (reply.kind === 'refusal') return
    const { amount, expiresAtMs, origin } = prepare
    const digest = digestOf(prepare)
    // As a string, the reply does not keep alive the socket buffer that it came in.
    const packet = reply.bytes.toString('latin1')

    this.#forget(digest)
    this.#entries.set(digest, { amount, expiresAtMs, origin: { expiresAtMs: origin.expiresAtMs }, packet })
    this.#bytes += packet.length
    for (const oldest of this.#entries.keys()) {
      if (this.#entries.size <= MAX_REMEMBERED_PACKETS && this.#bytes <= MAX_REMEMBERED_BYTES) break
      this.#forget(oldest)
    }
  }

  sweep(): void {
    const cutoffMs = Date.now() - this.lifetimeMs
    for (const [digest, { expiresAtMs }] of this.#entries) if (expiresAtMs < cutoffMs) this.#forget(digest)
  }

  #forget(digest: string): void {
    this.#bytes -= this.#entries.get(digest)?.packet.length ?? 0
    this.#entries.delete(digest)
  }
}

/**
 * Sends a payment only once: a repeat gets the first one's reply. That also ends routing loops. It stands before
 * `balance`, so the next hop is owed only for what it was sent.
 */
export const deduplicate: Middleware = ({ account, outgoingData, startup, teardown, deadlines }) => {
  const { packetLifetime = ACCOUNT_DEFAULTS.packetLifetimeMs, cleanupInterval = ACCOUNT_DEFAULTS.cleanupIntervalMs } =
    account.deduplicate ?? {}
  const flights = new Flights()
  const memory = account.deduplicate && new Memory(packetLifetime)

  outgoingData.use('deduplicate', (prepare, next): Awaitable<Reply> => {
    const earlier = flights.find(prepare)
    if (earlier !== undefined && covers(earlier.prepare, prepare)) {
      const reply = Promise.resolve().then(() => earlier.reply ?? PACKET_EXPIRED)
      return deadlines.race<Reply>(reply, prepare.expiresAtMs, PACKET_EXPIRED)
    }
    const remembered = memory?.recall(prepare)
    if (remembered !== undefined) return remembered

    // Listed before it is sent: over links within one process, a loop brings it back before `next` returns.
    const flight: Flight = { prepare, reply: undefined }
    flights.add(flight)
    flight.reply = after(next(prepare), (reply) => {
      flights.remove(prepare)
      memory?.remember(prepare, reply)
      return reply
    })
    return flight.reply
  })

  if (memory === undefined) return
  let sweeper: NodeJS.Timeout | undefined
  startup.use('deduplicate', (nothing, next) => {
    sweeper = setInterval(() => memory.sweep(), cleanupInterval).unref()
    return next(nothing)
  })
  teardown.use('deduplicate', (nothing, next) => {
    clearInterval(sweeper)
    return next(nothing)
  })
}
