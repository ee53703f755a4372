import { randomUUID } from 'node:crypto'
import { setTimeout as sleep } from 'node:timers/promises'
import type { Argument } from './connection.js'
import { CLAIM, type Fence, RELEASE, RENEW } from './scripts.js'

const RENEWALS_PER_LEASE = 5
/** Lets Redis's clock run a little behind ours. */
const EXPIRY_MARGIN_MS = 50

/**
 * Makes one process the only writer of a prefix. The lease only turns a second process away. Safety comes from the
 * fence that each write carries, which holds whatever the clocks and the network do.
 */
export class Ownership {
  readonly #token = randomUUID()
  #sequence = 0
  #acknowledged = 0
  #renewal: NodeJS.Timeout | undefined

  constructor(
    private readonly run: (script: string, parameters: Argument[]) => Promise<unknown>,
    private readonly leaseMs: number,
  ) {}

  /** Waits out the lease of a process that has died. Gives `false` if its holder renews it. */
  async claim(): Promise<boolean> {
    const lease = [this.#token, this.leaseMs]
    const leftMs = (await this.run(CLAIM, lease)) as number
    if (leftMs > 0) {
      await sleep(leftMs + EXPIRY_MARGIN_MS)
      if ((await this.run(CLAIM, lease)) !== 0) return false
    }
    const renew = (): void => void this.run(RENEW, lease).catch(() => undefined)
    this.#renewal = setInterval(renew, this.leaseMs / RENEWALS_PER_LEASE).unref()
    return true
  }

  nextFence(): Fence {
    return [this.#token, ++this.#sequence, this.#acknowledged]
  }

  acknowledge([, sequence]: Fence): void {
    this.#acknowledged = sequence
  }

  /** If Redis is out of reach, the lease runs out by itself. */
  async release(): Promise<void> {
    clearInterval(this.#renewal)
    await this.run(RELEASE, [this.#token]).catch(() => undefined)
  }
}
