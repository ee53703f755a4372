import { hash } from 'node:crypto'
import { after, type Awaitable, secretMatcher } from '../../src/kit/index.js'
import { jwtExpiryMs } from './jwt.js'
import type { IncomingOptions, OutgoingOptions } from './options.js'

const MAX_REMEMBERED_JWTS = 256
const DEFAULT_JWT_LIFETIME_MS = 30_000

/** Gives the test for a peer's token. A JWT is verified once, and then remembered until it expires. */
export function tokenCheck(options: IncomingOptions): (token: string) => boolean {
  const staticToken = options.secretToken ?? options.staticToken
  const jwtSecret = options.secret ?? options.jwtSecret
  const isStaticToken = staticToken === undefined ? () => false : secretMatcher(staticToken)
  if (jwtSecret === undefined) return isStaticToken

  const expiries = new Map<string, number>()
  const verify = (token: string, digest: string): boolean => {
    const expiresAtMs = jwtExpiryMs(token, jwtSecret)
    if (expiresAtMs <= Date.now()) return false
    if (expiries.size >= MAX_REMEMBERED_JWTS) expiries.clear()
    expiries.set(digest, expiresAtMs)
    return true
  }

  return (token) => {
    if (isStaticToken(token)) return true
    const digest = hash('sha256', token, 'binary')
    return Date.now() < (expiries.get(digest) ?? 0) || verify(token, digest)
  }
}

/** Gives the source of our `Authorization` header. A JWT is renewed half way through its life. */
export function authorization(options: OutgoingOptions): () => Awaitable<string> {
  const jwtSecret = options.secret ?? options.jwtSecret
  // Under its older option names, ilp-plugin-http sends the token bare.
  const scheme = (options.secret ?? options.secretToken) === undefined ? 'Bearer ' : ''
  if (jwtSecret === undefined) {
    const header = scheme + (options.secretToken ?? options.staticToken ?? '')
    return () => header
  }

  const lifetimeMs = options.tokenExpiry ?? options.jwtExpiry ?? DEFAULT_JWT_LIFETIME_MS
  const sign = async (): Promise<string> => {
    const { SignJWT } = await import('jose/jwt/sign')
    const jwt = new SignJWT(options.jwtSubject === undefined ? {} : { sub: options.jwtSubject })
    jwt
      .setProtectedHeader({ alg: 'HS256', typ: 'JWT' })
      .setIssuedAt()
      .setExpirationTime(Math.ceil((Date.now() + lifetimeMs) / 1000))
    return scheme + (await jwt.sign(Buffer.from(jwtSecret)))
  }

  let header: Awaitable<string> = ''
  let signedAtMs = -Infinity
  return () => {
    if (Math.abs(Date.now() - signedAtMs) > lifetimeMs / 2) {
      signedAtMs = Date.now()
      header = after(sign(), (signed) => (header = signed))
    }
    return header
  }
}
