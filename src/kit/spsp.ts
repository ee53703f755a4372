// The client's side of SPSP (IL-RFC 9), and payment pointers (IL-RFC 26).
import { isAddress } from './address.js'
import { FetchError } from './fetch-error.js'
import type { GuardedClient } from './guarded-client.js'
import { jsonIn } from './json.js'

export const SPSP_TYPE = 'application/spsp4+json'

/** 32 bytes in base64 or base64url. `Buffer.from` alone would pass over anything else in the text. */
const SHARED_SECRET = /^[\w+/-]{43}=?$/
/** A pointer is ASCII, with no user, query or fragment. A URL parser would read a backslash as a slash. */
const NOT_IN_POINTER = /[^!-~]|[?#@\\]/

export interface StreamDestination {
  readonly address: string
  readonly sharedSecret: Buffer
}

/** The URL that a payment pointer stands for, or that was given. `undefined` if the text is neither. */
export function spspUrl(receiver: string): URL | undefined {
  const isPointer = receiver.startsWith('$')
  const text = isPointer ? `https://${receiver.slice(1)}` : receiver
  if (!/^https?:\/\/[^\s/]\S*$/i.test(text) || !URL.canParse(text) || (isPointer && NOT_IN_POINTER.test(receiver)))
    return undefined

  const url = new URL(text)
  if (isPointer && url.pathname === '/') url.pathname = '/.well-known/pay'
  return url
}

/** Throws `FetchError` unless the endpoint gives an address and a secret. */
export async function querySpsp(client: GuardedClient, url: URL): Promise<StreamDestination> {
  const { status, body } = await client.fetch(url, { headers: { accept: `${SPSP_TYPE}, application/spsp+json` } })
  if (status !== 200) throw new FetchError(`it answered with HTTP ${status}`)
  const destination = readSpspReply(body)
  if (destination === undefined) throw new FetchError('its reply is not SPSP')
  return destination
}

export function readSpspReply(body: Buffer): StreamDestination | undefined {
  const { destination_account: address, shared_secret: secret } = Object(jsonIn(body)) as Record<string, unknown>
  const isValid =
    typeof address === 'string' &&
    isAddress(address) &&
    !address.startsWith('peer.') &&
    typeof secret === 'string' &&
    SHARED_SECRET.test(secret)
  return isValid ? { address, sharedSecret: Buffer.from(secret, 'base64') } : undefined
}
