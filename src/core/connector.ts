import { setTimeout as sleep } from 'node:timers/promises'
import type { AccountInfo } from '../kit/account.js'
import type { Logger } from '../kit/logger.js'
import type { Plugin } from '../kit/plugin.js'
import { Account } from './account.js'
import { AccountError } from './accounts.js'
import { type AttachmentParts, Attachments } from './attachments.js'
import { SHUTTING_DOWN } from './gate.js'
import { fetchAddress } from './ildcp.js'
import type { Metrics } from './metrics.js'
import { waitAtMost, waitUntil } from '../kit/waiting.js'

/** Time for the last replies to leave the plugins' buffers before their sockets close. */
const LINGER_MS = 100
/** A link that is being replaced may be one whose token has leaked, so it is not waited for long. */
const RELINK_PATIENCE_MS = 3000
/** Enough for a link that needs nobody else to come up. */
const BRIEF_CONNECT_MS = 500

export interface ConnectorOptions {
  readonly ilpAddress: string
  readonly ilpAddressInheritFrom: string
  readonly initialConnectTimeout: number
  readonly maxHoldTime: number
  readonly minMessageWindow: number
}

export interface ConnectorParts extends AttachmentParts {
  readonly metrics: Metrics
  readonly createPlugin: (accountId: string, info: AccountInfo) => Plugin
}

/** Brings accounts into service and takes them out again: all together, or one while the rest run. */
export class Connector {
  readonly #log: Logger
  readonly #attachments: Attachments
  readonly #stopping = new AbortController()
  #hasStarted = false
  /** Whether start-up has got as far as connecting every account. */
  #isConnecting = false
  #addressSource: Account | undefined

  constructor(
    private readonly options: ConnectorOptions,
    private readonly parts: ConnectorParts,
  ) {
    this.#log = parts.createLog('connector')
    this.#attachments = new Attachments(parts)
    if (options.ilpAddress !== 'unknown') this.#setAddress(options.ilpAddress)
  }

  get isStopping(): boolean {
    return this.#stopping.signal.aborted
  }

  /** Throws if these changes would leave nobody to get our address from, now or at the next start. */
  checkAddressSource(changes: ReadonlyMap<string, AccountInfo | undefined>): void {
    const { accounts } = this.parts
    const { ilpAddress, ilpAddressInheritFrom } = this.options
    if (ilpAddress !== 'unknown') return

    const after = new Map([...accounts.all().map(({ id, info }) => [id, info] as const), ...changes])
    const asked = accounts.ownAddress === '' ? this.#addressSource?.id : undefined
    const hasSource = [...after].some(
      ([id, info]) => info !== undefined && (id === ilpAddressInheritFrom || info.relation === 'parent'),
    )
    if (!hasSource || (asked !== undefined && after.get(asked) === undefined)) {
      throw new AccountError('conflict', 'there is no ilpAddress, so the parent that assigns it has to stay.')
    }
  }

  createPlugin(accountId: string, info: AccountInfo): Plugin {
    return this.parts.createPlugin(accountId, info)
  }

  /** Makes the account known. No packet moves until it is attached. */
  register(accountId: string, info: AccountInfo, plugin?: Plugin): Account {
    this.parts.accounts.checkVacancy(accountId, info)
    const link = this.#attachments.createLink(accountId, info, plugin ?? this.createPlugin(accountId, info))
    const account = new Account(accountId, info, link)
    this.parts.accounts.add(account)
    return account
  }

  async attachAll(): Promise<void> {
    for (const account of this.parts.accounts.all()) await this.#attach(account)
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

  /** Adds an account while running, and waits for it to connect. If anything fails, nothing of it remains. */
  add(accountId: string, info: AccountInfo): Promise<Account> {
    const { initialConnectTimeout } = this.options
    return this.#add(accountId, info, undefined, ({ link }) =>
      waitAtMost(initialConnectTimeout, link.connect(Infinity), this.#stopping.signal),
    )
  }

  /** As `add`, but the account stays and keeps trying if its peer is not there yet. */
  addInBackground(accountId: string, info: AccountInfo, plugin: Plugin | undefined): Promise<Account> {
    return this.#add(accountId, info, plugin, (account) => this.#connectBriefly(account))
  }

  /** As `add`, but leaves connecting to `connectInTurn`. */
  addUnconnected(accountId: string, info: AccountInfo, plugin: Plugin | undefined): Promise<Account> {
    return this.#add(accountId, info, plugin, () => Promise.resolve())
  }

  /**
   * Gives the account new options, and a new link, not yet connected, if a plugin is given. Packets in flight finish
   * under the old ones. The caller has checked the address.
   */
  async update(account: Account, info: AccountInfo, plugin: Plugin | undefined): Promise<void> {
    const { accounts, metrics } = this.parts
    if (this.#isLeaving(account)) throw new AccountError('conflict', `account "${account.id}" is being closed.`)
    const previous = account.info

    // The old address is given up first, since another account may be about to take it.
    const isMoving = info.relation !== previous.relation || info.ilpAddressSegment !== previous.ilpAddressSegment
    if (isMoving) accounts.emit('detach', account)

    account.isClosing = plugin !== undefined
    try {
      if (plugin !== undefined) await this.#drain([account], RELINK_PATIENCE_MS)
      await this.#recompose(account, info)
      if (plugin !== undefined) await this.#relink(account, plugin)
    } catch (error) {
      if (isMoving && !this.isStopping) accounts.emit('attach', account)
      throw error
    } finally {
      if (plugin !== undefined) account.isClosing = false
    }
    if (this.#isLeaving(account)) return

    if (info.assetCode !== previous.assetCode || info.assetScale !== previous.assetScale)
      metrics.inherited.forget({ id: account.id, info: previous })
    accounts.emit('attach', account)
    await this.#runStartup(account)
  }

  /** The link keeps trying if its peer is not there yet. Before we have an address, start-up connects it later. */
  async connectInTurn(account: Account): Promise<void> {
    const isDue = this.#isConnecting || account === this.#addressSource
    if (isDue && !this.#isLeaving(account)) await this.#connectBriefly(account)
  }

  /** Lets the account's packets finish, then disconnects it. Its balance stays on the books. */
  async remove(account: Account): Promise<void> {
    const { accounts, metrics } = this.parts
    accounts.checkNotHosted(account.id)
    if (account.isClosing) throw new AccountError('conflict', `account "${account.id}" is already being removed.`)
    account.isClosing = true

    accounts.emit('detach', account)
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

  async #add(
    accountId: string,
    info: AccountInfo,
    plugin: Plugin | undefined,
    connect: (account: Account) => Promise<unknown>,
  ): Promise<Account> {
    if (this.#stopping.signal.aborted) throw new AccountError('conflict', SHUTTING_DOWN.message)
    const account = this.register(accountId, info, plugin)
    try {
      await this.#attach(account)
      await this.#runStartup(account)
      await connect(account)
      return account
    } catch (error) {
      if (!this.#isLeaving(account)) await this.remove(account)
      throw error
    }
  }

  async #attach(account: Account): Promise<void> {
    account.handlers = await this.#attachments.compose(account)
    // The account may have been removed, or the connector stopped, while a middleware took its time.
    if (this.#isLeaving(account)) return
    this.parts.accounts.emit('attach', account)
    this.#attachments.joinLink(account)
  }

  async #recompose(account: Account, info: AccountInfo): Promise<void> {
    const { accounts, ledger } = this.parts
    const previous = account.info
    ledger.checkAsset(account.id, info)
    accounts.change(account, info)
    try {
      const handlers = await this.#attachments.compose(account)
      await this.#attachments.runTeardown(account)
      account.handlers = handlers
    } catch (error) {
      accounts.change(account, previous)
      await ledger.openAccount(account.id, previous)
      throw error
    }
  }

  async #relink(account: Account, plugin: Plugin): Promise<void> {
    await this.#attachments.closeLink(account)
    account.link = this.#attachments.createLink(account.id, account.info, plugin)
    this.#attachments.joinLink(account)
    this.parts.accounts.emit('link', account, account.link.isConnectedElsewhere())
  }

  #connectBriefly({ link }: Account): Promise<boolean> {
    const connected = link.connect(Infinity).catch(() => undefined)
    return waitAtMost(BRIEF_CONNECT_MS, connected, this.#stopping.signal)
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
      this.#addressSource = parent
      void connect(parent)
      const address = await fetchAddress(parent, { deadlines, log: this.#log, signal: this.#stopping.signal })
      if (address === undefined) return
      this.#log.info('got our address from the parent. address=%s accountId=%s', address, parent.id)
      this.#setAddress(address)
      this.openGate()
    }
    this.#isConnecting = true
    await Promise.all(accounts.all().flatMap((account) => (account === parent ? [] : [connect(account)])))
  }

  #isLeaving({ isClosing }: Account): boolean {
    return isClosing || this.#stopping.signal.aborted
  }

  #setAddress(address: string): void {
    this.parts.accounts.ownAddress = address
    this.parts.accounts.emit('address', address)
  }

  async #runStartup(account: Account): Promise<void> {
    if (this.#hasStarted && !this.#isLeaving(account)) await this.#attachments.runStartup(account)
  }

  async #drain(accounts: Account[], limitMs = this.options.maxHoldTime + this.options.minMessageWindow): Promise<void> {
    const isIdle = ({ id, packetsInFlight }: Account): boolean =>
      packetsInFlight === 0 && (this.parts.ledger.statement(id)?.pendingOutgoing ?? 0n) === 0n
    if (accounts.every(isIdle)) return

    if (!(await waitUntil(() => accounts.every(isIdle), limitMs)))
      this.#log.warn('gave up waiting for packets in flight.')
    await sleep(LINGER_MS)
  }

  async #close(account: Account): Promise<void> {
    await this.#attachments.closeLink(account)
    await this.#attachments.runTeardown(account)
  }
}
