import { randomBytes } from 'node:crypto'
import { serializeIlpPrepare } from 'ilp-packet'
import { Writer } from 'oer-utils'
import { z } from 'zod'
import { isAddress } from '../kit/address.js'
import { MAX_AMOUNT } from '../kit/amount.js'
import type { Deadlines } from '../kit/deadlines.js'
import { defineValue, option, readWholeNumber } from '../kit/option-values.js'
import { parseOptions } from '../kit/options.js'
import { HASH_SIZE, MAX_DATA_SIZE, NO_DATA } from '../kit/packet-format.js'
import { Reject } from '../kit/reply.js'
import type { AppPlugin } from './app-plugin.js'
import { conditionOf, fulfillmentOfData } from './conditions.js'
import { decodeData } from './handler.js'
import type { Inbox } from './inbox.js'
import { TwinQueue } from './twin-queue.js'

const DEFAULT_LIFETIME_MS = 30_000
const LATEST_EXPIRY_MS = Date.UTC(9999, 0)

/** Binary fields are buffers, or base64 text. */
export interface OutgoingPacket {
  destination: string
  amount: bigint | string | number
  /** Left out or all zeros, it is made from the data, and then any hop can fulfil the packet. */
  executionCondition?: Uint8Array | string | undefined
  /** Another name for `executionCondition`. */
  condition?: Uint8Array | string | undefined
  expiresAt?: Date | string | undefined
  /** The packet's lifetime, if there is no `expiresAt`. */
  timeoutMs?: number | undefined
  data?: Uint8Array | string | undefined
}

export interface SendResult {
  accepted: boolean
  code?: string
  message?: string
  triggeredBy?: string
  /** Base64. */
  fulfillment?: string
  /** Base64. Absent if the reply has none. */
  data?: string
}

export const packetAmount = defineValue({
  kind: 'number',
  label: 'amount',
  json: { type: 'string', pattern: '^\\d+$' },
  expected: `a whole amount from 0 to ${MAX_AMOUNT}`,
  read(given) {
    const amount = readWholeNumber(given)
    return amount !== undefined && amount >= 0n && amount <= MAX_AMOUNT ? amount : undefined
  },
})

export const instant = defineValue({
  kind: 'text',
  label: 'time',
  json: { type: 'string', format: 'date-time' },
  expected: 'a Date, or a time such as 2030-01-31T12:00:00Z',
  read(given) {
    const timeMs =
      given instanceof Date
        ? given.getTime()
        : typeof given === 'string' && /^\d{4}-[^T]*T.*(Z|[+-]\d\d:\d\d)$/.test(given)
          ? Date.parse(given)
          : NaN
    return timeMs > 0 && timeMs < LATEST_EXPIRY_MS ? timeMs : undefined
  },
})

function bytes(expected: string, fits: (size: number) => boolean): z.ZodType<Buffer> {
  return defineValue({
    kind: 'text',
    label: 'bytes',
    json: { type: 'string', contentEncoding: 'base64' },
    expected: `${expected}, as a buffer or in base64`,
    read(given) {
      const value = given instanceof Uint8Array ? Buffer.from(given) : decodeData(given)
      return value !== undefined && fits(value.length) ? value : undefined
    },
  })
}

const destination = option.text().refine(isAddress, 'must be an ILP address.')
const condition = bytes(`${HASH_SIZE} bytes`, (size) => size === HASH_SIZE).optional()

// An invoice can be passed as it is, so its other two fields are let through.
export const PACKET = option.object({
  destination,
  amount: packetAmount,
  executionCondition: condition,
  condition,
  id: z.unknown().optional(),
  expiresAt: instant.optional(),
  timeoutMs: option.milliseconds(1).default(DEFAULT_LIFETIME_MS),
  data: bytes(`at most ${MAX_DATA_SIZE} bytes`, (size) => size <= MAX_DATA_SIZE).default(NO_DATA),
})

// It has no amount: the far end could keep that, and still get the preimage with an echo of nothing.
export const PING = option.object({
  destination,
  timeoutMs: option.milliseconds(1).default(DEFAULT_LIFETIME_MS),
})

/** Sends the app's packets. */
export class Outbox {
  readonly #twins: TwinQueue

  constructor(
    private readonly plugin: AppPlugin,
    private readonly inbox: Inbox,
    deadlines: Deadlines,
  ) {
    this.#twins = new TwinQueue(deadlines)
  }

  /** Throws `InvalidOptionsError` for a packet that cannot be made. A Reject is a result, not an error. */
  async send(packet: unknown): Promise<SendResult> {
    const { destination, amount, data, expiresAt, timeoutMs, ...given } = parseOptions(PACKET, packet)
    const chosen = [given.executionCondition, given.condition].find((bytes) => bytes?.some((byte) => byte !== 0))
    const executionCondition = chosen ?? conditionOf(fulfillmentOfData(data))
    const expiresAtMs = expiresAt ?? Date.now() + timeoutMs
    const fields = {
      destination,
      amount: amount.toString(),
      executionCondition,
      data,
      expiresAt: new Date(expiresAtMs),
    }

    // Connectors take two such packets in flight for one, and would deliver only the first. So they go in turn.
    const outcome = await this.#twins.take(executionCondition.toString('latin1') + destination, expiresAtMs, () =>
      this.plugin.submit(serializeIlpPrepare(fields)),
    )
    const reply = outcome.kind === 'refusal' ? Reject.from(outcome, this.plugin.app.ownAddress()) : outcome

    const replyData = reply.data.length > 0 ? { data: reply.data.toString('base64') } : {}
    if (reply.kind === 'fulfill')
      return { accepted: true, fulfillment: reply.fulfillment.toString('base64'), ...replyData }
    return { accepted: false, code: reply.code, message: reply.message, triggeredBy: reply.triggeredBy, ...replyData }
  }

  /** Asks a connector to send the packet back to us. Only we can fulfil it, so success proves both directions. */
  async ping(request: unknown, returnAddress: string): Promise<SendResult & { roundTripMs: number }> {
    const target = parseOptions(PING, request)
    const preimage = randomBytes(HASH_SIZE)
    const executionCondition = conditionOf(preimage)
    const data = new Writer()
    data.write(Buffer.from('ECHOECHOECHOECHO\0'))
    data.writeVarOctetString(Buffer.from(returnAddress))

    const startedAtMs = performance.now()
    this.inbox.awaitedEchoes.set(executionCondition.toString('latin1'), preimage)
    try {
      const result = await this.send({ ...target, amount: 0n, executionCondition, data: data.getBuffer() })
      return { ...result, roundTripMs: performance.now() - startedAtMs }
    } finally {
      this.inbox.awaitedEchoes.delete(executionCondition.toString('latin1'))
    }
  }
}
