import type { AccountInfo } from './account.js'
import type { Awaitable } from './awaitable.js'
import type { AccountCounters } from './counters.js'
import type { Deadlines } from './deadlines.js'
import type { Logger } from './logger.js'
import type { Prepare } from './prepare.js'
import type { Refusal } from './refusal.js'
import type { Reply } from './reply.js'

export type Handler<In, Out> = (value: In) => Awaitable<Out>
export type Step<In, Out> = (value: In, next: Handler<In, Out>) => Awaitable<Out>

/** Where a step goes in its pipeline. Without a position it goes last, furthest from the caller. */
export type Position = 'first' | { before: string } | { after: string }

export interface Pipeline<In, Out> {
  use(name: string, step: Step<In, Out>, position?: Position): void
}

/** In the data pipelines `next` never throws: every failure comes back as a `Refusal`. The others throw. */
export interface Pipelines {
  readonly startup: Pipeline<undefined, void>
  readonly teardown: Pipeline<undefined, void>
  readonly incomingData: Pipeline<Prepare, Reply>
  readonly outgoingData: Pipeline<Prepare, Reply>
  readonly incomingMoney: Pipeline<bigint, void>
  readonly outgoingMoney: Pipeline<bigint, void>
}

/** One account's page in the books. A packet's holds turn into one entry when its sender is answered. */
export interface AccountBooks {
  /** Reserves room under the account's maximum, or says why it cannot. */
  holdIncoming(prepare: Prepare): Awaitable<Refusal | undefined>
  /** Reserves room above the account's minimum, or says why it cannot. */
  holdOutgoing(prepare: Prepare): Awaitable<Refusal | undefined>
  /** Records the next hop's verdict. Once it has fulfilled, the amount is owed whatever is reported later. */
  endOutgoing(prepare: Prepare, isFulfilled: boolean): void
  /** Books money that the counterparty has paid us, and resolves once that is stored. */
  receiveSettlement(amount: bigint): Promise<void>
}

export interface MiddlewareContext extends Pipelines {
  readonly account: AccountInfo & { readonly id: string }
  /** The `options` of this middleware's entry in the config. */
  readonly options: Record<string, unknown>
  readonly books: AccountBooks
  readonly counters: AccountCounters
  readonly deadlines: Deadlines
  readonly log: Logger
  /** The connector's address, or the empty string until the parent has assigned one. */
  readonly ownAddress: () => string
  /** Adds to `GET /alerts`. The same alert again only raises its count. */
  readonly raiseAlert: (triggeredBy: string, message: string) => void
}

/** Runs once for each account, and adds its steps to that account's pipelines. */
export type Middleware = (context: MiddlewareContext) => Awaitable<void>
