import { setTimeout as sleep } from 'node:timers/promises'
import type { AccountInfo } from '../kit/account.js'
import type { Deadlines } from '../kit/deadlines.js'
import { describeError } from '../kit/errors.js'
import type { Logger } from '../kit/logger.js'
import type { Plugin } from '../kit/plugin.js'
import type { Ledger } from '../ledger/ledger.js'
import type { Router } from '../routing/router.js'
import { Account } from './account.js'
import { AccountError, type Accounts } from './accounts.js'
import type { Alerts } from './alerts.js'
import { amountFromText } from './buffer-middleware.js'
import type { Forwarder } from './forwarder.js'
import { type Gate, SHUTTING_DOWN } from './gate.js'
import { fetchAddress } from './ildcp.js'
import { Link } from './link.js'
import type { Metrics } from './metrics.js'
import { composePipelines, type NamedMiddleware } from './middleware-stack.js'
import { waitAtMost, waitUntil } from './waiting.js'

/** Time for the last replies to leave the plugins' buffers before their sockets close. */
const LINGER_MS = 100
const SETTLEMENT_TIMEOUT_MS = 10_000
const TEARDOWN_TIMEOUT_MS = 10_000

export interface ConnectorOptions {
  readonly ilpAddress: string
  readonly ilpAddressInheritFrom: string
  readonly initialConnectTimeout: number
  readonly maxHoldTime: number
  readonly minMessageWindow: number
}

export interface ConnectorParts {
  readonly accounts: Accounts
  readonly alerts: Alerts
  readonly deadlines: Deadlines
  readonly forwarder: Forwarder
  readonly gate: Gate
  readonly ledger: Ledger
  readonly metrics: Metrics
  readonly middlewares: readonly NamedMiddleware[]
  readonly router: Router
  readonly createPlugin: (accountId: string, info: AccountInfo) => Plugin
  readonly createLog: (component: string, confidential?: unknown) => Logger
}

/** Brings accounts into service and takes them out again: all together, or one while the rest run. */
export class Connector {
  readonly #log: Logger
  readonly #stopping = new AbortController()
  #hasStarted = false

  constructor(
    private readonly options: ConnectorOptions,
    private readonly parts: ConnectorParts,
  ) {
    this.#log = parts.createLog('connector')
    if (options.ilpAddress !== 'unknown') this.#setAddress(options.ilpAddress)
  }

  /** Makes the account known and constructs its plugin. No packet moves until it is attached. */
  register(accountId: string, info: AccountInfo): Account {
    const { accounts, createLog, createPlugin } = this.parts
    accounts.checkVacancy(accountId, info)
    const plugin = createPlugin(accountId, info)
    const link = new Link(plugin, createLog(`account[${accountId}]`, info.options), {
      onChange: (isConnected) => accounts.emit('link', account, isConnected),
      hasReusedPlugin: () => accounts.all().some((other) => other !== account && other.link.plugin === plugin),
    })
    const account: Account = new Account(accountId, info, link)
    accounts.add(account)
    return account
  }

  async attachAll(): Promise<void> {
    for (const account of this.parts.accounts.all()) await this.#attach(account)
  }

  /** Opens the account's books, builds its pipelines, and joins them to its plugin. */
  async #attach(account: Account): Promise<void> {
    const { accounts, alerts, createLog, deadlines, forwarder, gate, ledger, middlewares, router } = this.parts
    const { id, info, link, counters } = account

    account.handlers = await composePipelines(
      middlewares,
      {
        account: { ...info, id },
        books: await ledger.openAccount(id, info),
        counters,
        deadlines,
        log: createLog(`account[${id}]`, info.options),
        ownAddress: () => accounts.ownAddress,
        raiseAlert: (triggeredBy, message) => alerts.raise(id, triggeredBy, message),
      },
      {
        incomingData: (prepare) => forwarder.handle(account, prepare),
        outgoingData: (prepare) => link.send(prepare.bytes),
        outgoingMoney: (amount) => link.plugin.sendMoney(amount.toString()),
      },
    )
    // The account may have been removed, or the connector stopped, while a middleware took its time.
    if (this.#isLeaving(account)) return
    router.addAccount(id, info)
    link.attach(
      (bytes) => gate.receive(account, bytes),
      async (amount) => account.handlers.incomingMoney(amountFromText(amount)),
    )
  }

  /** Lets packets in, unless the address is still to come from the parent. */
  openGate(): void {
    if (this.parts.accounts.ownAddress !== '' && !this.#stopping.signal.aborted) this.parts.gate.closedWith = undefined
  }

  /** Connects every account. Waits for them at most `initialConnectTimeout`; the rest goes on in the background. */
  async start(): Promise<void> {
    const { signal } = this.#stopping
    const isConnected = await waitAtMost(this.options.initialConnectTimeout, this.#connectAll(), signal)
    if (signal.aborted) return
    if (!isConnected) {
      const waiting = this.parts.accounts.all().filter(({ link }) => !link.isConnected())
      const names = waiting.slice(0, 10).map(({ id }) => id)
      this.#log.warn('%d accounts are not connected yet; carrying on. accounts=%s', waiting.length, names.join(','))
    }

    this.#hasStarted = true
    for (const account of this.parts.accounts.all()) await this.#runStartup(account)
  }

  /** Adds an account while running. If anything fails, nothing of it remains. */
  async add(accountId: string, info: AccountInfo): Promise<Account> {
    const { signal } = this.#stopping
    if (signal.aborted) throw new AccountError('conflict', SHUTTING_DOWN.message)

    const account = this.register(accountId, info)
    try {
      await this.#attach(account)
      if (this.#hasStarted) await this.#runStartup(account)
      await waitAtMost(this.options.initialConnectTimeout, account.link.connect(Infinity), signal)
      return account
    } catch (error) {
      if (!this.#isLeaving(account)) await this.remove(account)
      throw error
    }
  }

  /** Lets the account's packets finish, then disconnects it. Its balance stays on the books. */
  async remove(account: Account): Promise<void> {
    const { accounts, metrics, router } = this.parts
    if (account.isClosing) throw new AccountError('conflict', `account "${account.id}" is already being removed.`)
    account.isClosing = true

    router.removeAccount(account.id)
    await this.#drain([account])
    await this.#close(account)
    accounts.remove(account)
    metrics.inherited.forget(account)
  }

  /** Refuses new packets, and waits for those in flight. */
  async drain(): Promise<void> {
    this.#stopping.abort()
    this.parts.gate.closedWith = SHUTTING_DOWN
    await this.#drain(this.parts.accounts.all())
  }

  async disconnect(): Promise<void> {
    await Promise.all(this.parts.accounts.all().map((account) => this.#close(account)))
  }

  async #connectAll(): Promise<void> {
    const { accounts, deadlines } = this.parts
    const { ilpAddressInheritFrom, initialConnectTimeout } = this.options
    // The link logs a failure and tries again by itself.
    const connect = ({ link }: Account): Promise<void> => link.connect(initialConnectTimeout).catch(() => undefined)

    // Other plugins may ask for their address as they connect, so ours has to come first.
    let parent: Account | undefined
    if (accounts.ownAddress === '') {
      parent = accounts.find(ilpAddressInheritFrom) ?? accounts.all().find(({ info }) => info.relation === 'parent')
      if (parent === undefined) throw new Error('there is no ilpAddress, and no parent to get one from.')
      void connect(parent)
      const address = await fetchAddress(parent, { deadlines, log: this.#log, signal: this.#stopping.signal })
      if (address === undefined) return
      this.#log.info('got our address from the parent. address=%s accountId=%s', address, parent.id)
      this.#setAddress(address)
      this.openGate()
    }
    await Promise.all(accounts.all().flatMap((account) => (account === parent ? [] : [connect(account)])))
  }

  #isLeaving({ isClosing }: Account): boolean {
    return isClosing || this.#stopping.signal.aborted
  }

  #setAddress(address: string): void {
    this.parts.accounts.ownAddress = address
    this.parts.router.setOwnAddress(address)
  }

  async #runStartup(account: Account): Promise<void> {
    if (account.hasStarted || this.#isLeaving(account)) return
    account.hasStarted = true
    await account.handlers.startup(undefined)
  }

  async #drain(accounts: Account[]): Promise<void> {
    const isIdle = ({ id, packetsInFlight }: Account): boolean =>
      packetsInFlight === 0 && (this.parts.ledger.statement(id)?.pendingOutgoing ?? 0n) === 0n
    if (accounts.every(isIdle)) return

    const { maxHoldTime, minMessageWindow } = this.options
    if (!(await waitUntil(() => accounts.every(isIdle), maxHoldTime + minMessageWindow))) {
      this.#log.warn('gave up waiting for packets in flight.')
    }
    await sleep(LINGER_MS)
  }

  async #close(account: Account): Promise<void> {
    // Cutting a settlement off would leave its outcome unknown.
    await waitUntil(() => account.settlementsUnderWay === 0, SETTLEMENT_TIMEOUT_MS)
    await account.link.close()
    if (!account.hasStarted) return
    account.hasStarted = false
    try {
      await waitAtMost(TEARDOWN_TIMEOUT_MS, Promise.resolve(account.handlers.teardown(undefined)))
    } catch (error) {
      this.#log.warn('a middleware failed in teardown. accountId=%s error=%s', account.id, describeError(error))
    }
  }
}
