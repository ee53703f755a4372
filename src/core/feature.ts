import type { Awaitable } from '../kit/awaitable.js'
import type { AdminRoute } from '../kit/http.js'
import type { WebHandler } from '../kit/web.js'

/** Something built on the core. Features open and start in the order they are listed, and stop in the reverse. */
export interface Feature {
  readonly routes?: readonly AdminRoute[]
  /** Its part of the public listener. */
  readonly site?: readonly WebHandler[]
  /** Checks for `/health`, each `ok` or what is wrong. A fault makes the status `degraded`. */
  health?(): Record<string, string>
  /** The books are open, and no account is attached yet. */
  open?(): Awaitable<void>
  /** Every account is attached, and none is connected yet. */
  start?(): Awaitable<void>
  /** The listeners have just opened. */
  listening?(): Awaitable<void>
  /** The listeners are open, and the accounts have connected or been waited for. */
  run?(): void
  /** Shutdown has begun, and is about to wait for the packets in flight. */
  drain?(): void
  /** The last packet has finished, and the links are still up. Also called if start-up failed before `open`. */
  stop?(): Awaitable<void>
  /** The links are down, and the books are still open. */
  close?(): Awaitable<void>
}
