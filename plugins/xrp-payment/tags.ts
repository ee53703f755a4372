import { randomInt } from 'node:crypto'
import { type PluginServices, Turns } from '../../src/kit/index.js'
import type { Lifetime } from '../payment/lifetime.js'
import { Shelf } from '../payment/shelf.js'

export const TAG_RANGE = 2 ** 32
/** Anyone can ask a server for a tag. Past this, new users are refused. */
const MAX_TAGS = 1_000_000

/** One destination tag for each user, for good. */
export class Tags {
  readonly #tagByUser: Shelf<number>
  readonly #userByTag: Shelf<string>
  readonly #count: Shelf<number>
  readonly #turns = new Turns()

  constructor(
    private readonly address: string,
    private readonly services: PluginServices,
    lifetime: Lifetime,
  ) {
    this.#tagByUser = new Shelf(services, lifetime, `xrp-tag:${address}`)
    this.#userByTag = new Shelf(services, lifetime, `xrp-user:${address}`)
    this.#count = new Shelf(services, lifetime, `xrp-tags:${address}`)
  }

  userOf(tag: number): Promise<string | undefined> {
    return this.#userByTag.get(String(tag))
  }

  async tagOf(userId: string): Promise<number> {
    const stored = (): Promise<number | undefined> => this.#tagByUser.get(userId)
    return (await stored()) ?? this.#turns.take('', async () => (await stored()) ?? this.#assign(userId))
  }

  async #assign(userId: string): Promise<number> {
    const count = (await this.#count.get()) ?? 0
    if (count >= MAX_TAGS) throw new Error('this account has given out all its destination tags.')
    const tag = await this.#unusedTag()
    await this.#count.put(count + 1)
    // In this order, so that no tag is ever given out that cannot be traced back.
    await this.#userByTag.put(userId, String(tag))
    return this.#tagByUser.establish(tag, userId)
  }

  /** Random, to keep clear of whatever used the address before; reserved, since other accounts may use it now. */
  async #unusedTag(): Promise<number> {
    for (;;) {
      const tag = randomInt(1, TAG_RANGE)
      if ((await this.userOf(tag)) !== undefined) continue
      if ((await this.services.reserve?.(`xrp-tag:${this.address}:${tag}`)) ?? true) return tag
    }
  }
}
