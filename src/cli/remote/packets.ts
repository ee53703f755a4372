import type { SendResult } from '../../delivery/outbox.js'
import type { RequestOptions } from './client.js'

const EXPIRY_MARGIN_MS = 5000

/** Waits for longer than the packet lives, so that an expiry arrives as a Reject and leaves no doubt. */
export const outliving = (lifetimeMs: number): RequestOptions => ({ timeoutMs: lifetimeMs + EXPIRY_MARGIN_MS })

export function describeReject({ code, triggeredBy, message }: SendResult): string {
  return `${code}${triggeredBy ? ` from ${triggeredBy}` : ''}${message ? `: ${message}` : ''}`
}
