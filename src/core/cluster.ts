import { randomUUID } from 'node:crypto'
import type { Awaitable } from '../kit/awaitable.js'
import type { Change } from '../ledger/records.js'
import type { Feature } from './feature.js'

/** Begins work that only one instance may do. The signal aborts when this instance must stop doing it. */
export type Duty = (term: AbortSignal) => Awaitable<void>

export interface Topic<Message> {
  readonly onMessage: (message: Message) => void
  /** What an instance has to be told first, when it is reached for the first time or again. */
  readonly greeting: () => Iterable<Message>
}

/** The instances that share a store. One of them leads. Topics and duties are registered before start-up. */
export interface Cluster extends Feature {
  /** False for a connector that has its store to itself. It is then a cluster of one, and always leads. */
  readonly isShared: boolean
  /** New with each start. */
  readonly instanceId: string
  readonly isLeading: boolean
  onLead(duty: Duty): void
  /** Throws within a change that the database will apply only while this instance leads. */
  readonly fence: Change<void>
  /** Whether that instance has stopped or lost its lease, so that its work may be taken over. */
  isGone(instanceId: string): boolean

  /** Calls the listener with the rest of the key, soon after any instance has changed a key with this prefix. */
  watch(prefix: string, listener: (id: string) => Awaitable<void>): void
  /** Gives a function that runs the handler on whichever instance leads. Only an `HttpError` keeps its kind. */
  atLeader<Request, Result>(
    topic: string,
    handler: (request: Request) => Awaitable<Result>,
  ): (request: Request) => Promise<Result>
  /** Gives a function that tells the other instances, in order. */
  share<Message>(name: string, topic: Topic<Message>): (message: Message) => void
  /** Resolves once this instance has acted on every change made so far. */
  catchUp(): Promise<void>
}

export class Alone implements Cluster {
  readonly isShared = false
  readonly instanceId = randomUUID()
  readonly isLeading = true
  readonly #duties: Duty[] = []
  readonly #term = new AbortController()

  onLead(duty: Duty): void {
    this.#duties.push(duty)
  }

  readonly fence = (): void => undefined
  readonly watch = (): void => undefined
  readonly share = (): (() => void) => () => undefined
  readonly catchUp = (): Promise<void> => Promise.resolve()

  isGone(instanceId: string): boolean {
    return instanceId !== this.instanceId
  }

  atLeader<Request, Result>(
    _: string,
    handler: (request: Request) => Awaitable<Result>,
  ): (request: Request) => Promise<Result> {
    return async (request) => handler(request)
  }

  async start(): Promise<void> {
    for (const duty of this.#duties) await duty(this.#term.signal)
  }

  stop(): void {
    this.#term.abort()
  }
}
