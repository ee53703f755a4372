import type { Account } from './core/account.js'
import { AccountError, type Accounts } from './core/accounts.js'
import type { Connector } from './core/connector.js'
import type { Exchange } from './core/exchange.js'
import type { Feature } from './core/feature.js'
import { SHUTTING_DOWN } from './core/gate.js'
import { checkListeningPorts, describeListenFault } from './core/listening-ports.js'
import { waitAtMost } from './kit/waiting.js'
import type { AccountInfo } from './kit/account.js'
import type { Deadlines } from './kit/deadlines.js'
import { describeError } from './kit/errors.js'
import type { Logger } from './kit/logger.js'
import { once } from './kit/once.js'
import { InvalidOptionsError, type OptionFault } from './kit/options.js'
import type { Store } from './kit/store.js'
import type { Ledger } from './ledger/ledger.js'
import { claimFormat } from './ledger/store-format.js'

const STORE_CLOSE_TIMEOUT_MS = 5000

/** A port of the connector's own. */
export interface Listener {
  readonly name: string
  /** The option that a port in use is blamed on. */
  readonly portOption: string
  readonly port: number
  /** Gives the URL that it listens on. */
  listen(): Promise<string>
  close(): Promise<void>
}

export interface LifecycleParts {
  readonly accounts: Accounts
  readonly connector: Connector
  readonly deadlines: Deadlines
  readonly exchange: Exchange
  readonly features: readonly Feature[]
  readonly ledger: Ledger
  readonly listeners: readonly Listener[]
  readonly store: Store
}

/** The order in which a connector's parts open and close. Each step runs once, for whoever needs it first. */
export class Lifecycle {
  readonly #openings: Promise<unknown>[] = []
  #isStopping = false

  constructor(
    private readonly parts: LifecycleParts,
    private readonly log: Logger,
  ) {}

  readonly openStore = this.#opener(async () => {
    const { store } = this.parts
    await store.open?.()
    await claimFormat(store)
    return store
  })

  readonly #openBooks = this.#opener(async () => {
    const { connector, features, ledger } = this.parts
    await this.openStore()
    await ledger.open()
    for (const feature of features) await feature.open?.()
    await connector.attachAll()
    for (const feature of features) await feature.start?.()
  })

  readonly #openListeners = this.#opener(async () => {
    const faults: OptionFault[] = []
    for (const listener of this.parts.listeners) {
      try {
        this.log.info('%s listening. url=%s', listener.name, await listener.listen())
      } catch (error) {
        faults.push({ path: [listener.portOption], message: describeListenFault(listener.port, error) })
      }
    }
    faults.push(...(await checkListeningPorts(this.parts.accounts.all().map(({ id, info }) => [id, info]))))
    if (faults.length > 0) throw new InvalidOptionsError(faults)
    for (const feature of this.parts.features) await feature.listening?.()
  })

  readonly #openGate = once(async () => {
    const { connector, exchange } = this.parts
    await this.#openBooks()
    if (!this.#isStopping) await exchange.connect()
    // `stop` does not wait for a backend that is slow to connect.
    if (this.#isStopping) await exchange.disconnect()
    else connector.openGate()
  })

  /** Calls `onReady` last, unless `stop` comes first. */
  async start(onReady: () => void): Promise<void> {
    if (this.#isStopping) throw new Error('the connector has been shut down. Create a new one.')
    const { connector, features } = this.parts
    const run = (): void => features.forEach((feature) => feature.run?.())
    await this.#unlessStopping([
      this.#openBooks,
      this.#openListeners,
      this.#openGate,
      () => connector.start(),
      run,
      onReady,
    ])
  }

  /** Resolves once accounts can be changed. */
  whenOpen(): Promise<void> {
    return this.#unlessStopping([this.#openGate])
  }

  async addAccount(accountId: string, info: AccountInfo): Promise<Account> {
    const faults = await checkListeningPorts([[accountId, info]])
    if (faults.length > 0) throw new InvalidOptionsError(faults)

    await this.whenOpen()
    return this.parts.connector.add(accountId, info)
  }

  async stop(): Promise<void> {
    const { connector, deadlines, exchange, features, ledger, listeners, store } = this.parts
    this.#isStopping = true
    await Promise.allSettled(this.#openings)
    for (const feature of features) feature.drain?.()
    await connector.drain()
    for (const feature of features.toReversed()) await feature.stop?.()

    await connector.disconnect()
    for (const feature of features.toReversed()) await feature.close?.()
    await exchange.disconnect()
    for (const listener of listeners) await listener.close()
    deadlines.close()
    try {
      await ledger.close()
    } finally {
      try {
        // A store that hangs in a write would hang here too.
        await waitAtMost(STORE_CLOSE_TIMEOUT_MS, Promise.resolve(store.close?.()))
      } catch (error) {
        this.log.error('the store failed to close. error=%s', describeError(error))
      }
    }
  }

  /** `stop` waits for what is opening, and after `stop` it is too late, so nothing is left open. */
  #opener<T>(open: () => Promise<T>): () => Promise<T> {
    return once(() => {
      if (this.#isStopping) return Promise.reject(new AccountError('conflict', SHUTTING_DOWN.message))
      const opening = open()
      this.#openings.push(opening)
      return opening
    })
  }

  async #unlessStopping(steps: (() => unknown)[]): Promise<void> {
    for (const step of steps) if (!this.#isStopping) await step()
  }
}
