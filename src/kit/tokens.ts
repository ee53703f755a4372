import { hash, timingSafeEqual } from 'node:crypto'

/** Gives a test for the secret that takes the same time whatever is offered. Digests hide even its length. */
export function secretMatcher(secret: string): (offered: string | Buffer) => boolean {
  const digest = hash('sha256', secret, 'buffer')
  return (offered) => timingSafeEqual(hash('sha256', offered, 'buffer'), digest)
}
