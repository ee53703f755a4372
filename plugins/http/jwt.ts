import { createHmac, timingSafeEqual } from 'node:crypto'

function decode(part: string): Record<string, unknown> {
  const value: unknown = JSON.parse(Buffer.from(part, 'base64url').toString())
  // Anything else has no `exp`, and would pass for a token that never expires.
  if (typeof value !== 'object' || value === null || Array.isArray(value)) throw new TypeError('it is not a map.')
  return value as Record<string, unknown>
}

/**
 * When an HS256 JWT expires, or 0 if it is not valid. A library would use the thread pool, where a flood of forged
 * tokens would queue without bound, ahead of the store's writes.
 */
export function jwtExpiryMs(token: string, secret: string): number {
  const [header = '', claims = '', signature = '', surplus] = token.split('.', 4)
  const offered = Buffer.from(signature)
  const expected = Buffer.from(createHmac('sha256', secret).update(`${header}.${claims}`).digest('base64url'))
  if (surplus !== undefined || offered.length !== expected.length || !timingSafeEqual(offered, expected)) return 0

  try {
    const { alg, crit } = decode(header)
    const { exp = Infinity, nbf = 0 } = decode(claims)
    if (alg !== 'HS256' || crit !== undefined || typeof exp !== 'number' || typeof nbf !== 'number') return 0
    return nbf * 1000 <= Date.now() ? exp * 1000 : 0
  } catch {
    return 0
  }
}
