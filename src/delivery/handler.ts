// What an app is asked about a packet, and how its answer becomes an ILP reply. The names are the toon connector's.
import { randomBytes } from 'node:crypto'
import { MAX_DATA_SIZE, NO_DATA } from '../kit/packet-format.js'
import type { Prepare } from '../kit/prepare.js'
import { Refusal } from '../kit/refusal.js'

export interface PacketRequest {
  paymentId: string
  destination: string
  /** A whole number, which may be too large for a `number`. */
  amount: string
  /** An answer after this is worth nothing. */
  expiresAt: string
  /** Base64. Absent if the packet has none. */
  data?: string
  /** The packet only passed through, and the answer is ignored. */
  isTransit: boolean
  /** The invoice that the packet pays, if any. */
  invoiceId?: string
}

export interface PacketResponse {
  accept: boolean
  /** Base64, for the Fulfill or the Reject. */
  data?: string | undefined
  rejectReason?: { code: string; message?: string | undefined } | undefined
}

export type PacketHandler = (request: PacketRequest) => PacketResponse | Promise<PacketResponse>

const ILP_CODES = new Map<unknown, string>([
  ['insufficient_funds', 'T04'],
  ['expired', 'R00'],
  ['invalid_request', 'F00'],
  ['invalid_amount', 'F03'],
  ['unexpected_payment', 'F06'],
  ['application_error', 'F99'],
  ['internal_error', 'T00'],
  ['timeout', 'T00'],
])

const UNUSABLE_ANSWER = new Refusal('T00', 'the handler gave no usable answer.')

export function requestFor({ destination, amount, data }: Prepare, expiresAtMs: number): PacketRequest {
  return {
    paymentId: randomBytes(16).toString('base64url'),
    destination,
    amount: amount.toString(),
    expiresAt: new Date(expiresAtMs).toISOString(),
    ...(data.length > 0 && { data: data.toString('base64') }),
    isTransit: false,
  }
}

/** Node's own decoder skips whatever is not base64, which would change the data unseen. */
export function decodeData(text: unknown): Buffer | undefined {
  if (typeof text !== 'string' || !/^[\w+/-]*={0,2}$/.test(text) || text.replace(/=+$/, '').length % 4 === 1)
    return undefined
  const data = Buffer.from(text, 'base64')
  return data.length <= MAX_DATA_SIZE ? data : undefined
}

/** The data for the Fulfill if the app accepts, and else the refusal. */
export function readResponse(response: unknown): Buffer | Refusal {
  const { accept, data: text, rejectReason } = Object(response) as Record<string, unknown>
  const data = text === undefined || text === null ? NO_DATA : decodeData(text)
  if (typeof accept !== 'boolean' || data === undefined) return UNUSABLE_ANSWER
  if (accept) return data

  const { code, message } = Object(rejectReason) as Record<string, unknown>
  return new Refusal(
    ILP_CODES.get(code) ?? 'F99',
    typeof message === 'string' ? message : 'the app refused the packet.',
    data,
  )
}
