import { hash, timingSafeEqual } from 'node:crypto'
import type { IncomingHttpHeaders, IncomingMessage } from 'node:http'
import { z } from 'zod'

/** Spaces count in a secret, and YAML makes a number of one that is all digits. */
export const secretOption = (): z.ZodType<string> => z.union([z.string(), z.int().transform(String)], 'must be text.')

/** Older peers send the token with no scheme before it. */
export const bearerToken = ({ headers }: IncomingMessage): string =>
  (headers.authorization ?? '').replace(/^bearer +/i, '')

/** Gives a test for the secret that takes the same time whatever is offered. Digests hide even its length. */
export function secretMatcher(secret: string): (offered: string | Buffer) => boolean {
  const digest = hash('sha256', secret, 'buffer')
  return (offered) => timingSafeEqual(hash('sha256', offered, 'buffer'), digest)
}

/** What a request shows as a bearer token, as `X-Api-Key` or as a Basic password. */
export function keysOffered({ authorization = '', 'x-api-key': apiKey }: IncomingHttpHeaders): Buffer[] {
  const [, scheme = '', credentials = ''] = /^(\S+) +(.*)$/.exec(authorization) ?? []
  const keys = typeof apiKey === 'string' ? [Buffer.from(apiKey, 'latin1')] : []
  if (scheme.toLowerCase() === 'bearer') keys.push(Buffer.from(credentials, 'latin1'))
  if (scheme.toLowerCase() === 'basic') {
    const pair = Buffer.from(credentials, 'base64')
    keys.push(pair.subarray(pair.indexOf(':') + 1))
  }
  return keys
}
