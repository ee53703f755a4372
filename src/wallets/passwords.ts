import { randomBytes, scrypt, timingSafeEqual } from 'node:crypto'
import { Turns } from '../kit/turns.js'

const COST = { N: 2 ** 15, r: 8, p: 3 }

/** Hashes one password at a time, since the store's writes need the same few threads. */
export class Passwords {
  readonly #turns = new Turns()

  async hash(password: string): Promise<string> {
    const salt = randomBytes(16).toString('base64url')
    const digest = await this.#derive(password, salt, COST)
    return ['scrypt', COST.N, COST.r, COST.p, salt, digest.toString('base64url')].join('$')
  }

  async matches(password: string, stored: string): Promise<boolean> {
    const [, N, r, p, salt = '', digest = ''] = stored.split('$')
    const derived = await this.#derive(password, salt, { N: Number(N), r: Number(r), p: Number(p) })
    return timingSafeEqual(derived, Buffer.from(digest, 'base64url'))
  }

  #derive(password: string, salt: string, cost: typeof COST): Promise<Buffer> {
    const options = { ...cost, maxmem: 256 * cost.N * cost.r }
    return this.#turns.take(
      '',
      () =>
        new Promise<Buffer>((resolve, reject) =>
          scrypt(password.normalize('NFKC'), salt, 32, options, (error, digest) =>
            error ? reject(error) : resolve(digest),
          ),
        ),
    )
  }
}
