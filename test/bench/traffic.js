// The packets of a benchmark, and the tally of what became of them.
import { hash, randomBytes } from 'node:crypto'
import { serializeIlpPrepare } from 'ilp-packet'

export const AMOUNT = 1000
const SECRETS = 2 ** 16
/** The data ends in a serial number, which makes each packet distinct and tells the receiver its preimage. */
export const SERIAL_BYTES = 4

export const preimages = randomBytes(32 * SECRETS)
export const conditions = Buffer.concat(
  Array.from({ length: SECRETS }, (_, index) =>
    hash('sha256', preimages.subarray(32 * index, 32 * index + 32), 'buffer'),
  ),
)
export const secretAt = (serial) => 32 * (serial % SECRETS)

const LIFETIME_MS = 30_000
export const expiryText = () => Buffer.from(new Date(Date.now() + LIFETIME_MS).toISOString().replace(/\D/g, ''))

/** A Prepare, and where in it the fields lie that change from packet to packet. */
export function prepareTemplate(destination, dataBytes) {
  const executionCondition = randomBytes(32)
  const expiresAt = new Date(Date.now() + LIFETIME_MS)
  const packet = serializeIlpPrepare({
    amount: `${AMOUNT}`,
    destination,
    executionCondition,
    expiresAt,
    data: randomBytes(dataBytes),
  })
  const conditionAt = packet.indexOf(executionCondition)
  return { packet, expiryAt: conditionAt - 17, conditionAt, serialAt: packet.length - SERIAL_BYTES }
}

const MAX_LATENCIES = 2 ** 22

export class Tally {
  /** Replies by outcome: `fulfilled`, or a reject code. */
  outcomes = {}
  #latencies = new Float32Array(MAX_LATENCIES)
  #count = 0

  add(outcome, latencyMs) {
    this.outcomes[outcome] = (this.outcomes[outcome] ?? 0) + 1
    this.#latencies[this.#count++ % MAX_LATENCIES] = latencyMs
  }

  /** Sums up the replies since the last call. */
  take() {
    const sorted = this.#latencies.slice(0, Math.min(this.#count, MAX_LATENCIES)).sort()
    const percentile = (share) => sorted[Math.floor(sorted.length * share)]
    const result = { packets: this.#count, p50: percentile(0.5), p99: percentile(0.99) }
    this.#count = 0
    return result
  }
}
