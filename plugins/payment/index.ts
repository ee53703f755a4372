// `ilp-switchyard/plugins/payment`: the base class for settling by ordinary payments on some ledger.
import { randomUUID } from 'node:crypto'
import { z } from 'zod'
import {
  BasePlugin,
  describeError,
  type Endpoint,
  InvalidOptionsError,
  type MoneyHandler,
  option,
  parseAmount,
  parseOptions,
  type Paced,
  type PluginServices,
} from '../../src/kit/index.js'
import { ClientRole } from './client-role.js'
import { Inbox, type Receipt } from './inbox.js'
import { Lifetime } from './lifetime.js'
import { type Role, type RoleParts, unitsOf } from './role.js'
import { ServerRole } from './server-role.js'
import { standaloneServices } from './standalone.js'

/** In a cluster, how soon a payment is credited that another instance stored just before it died. */
const INBOX_CHECK_MS = 2000

const ROLE = z.object({ role: option.choice(['client', 'server']).default('client') })
const SCALE = z.object({ assetScale: option.integer(0, 255) })

function servicesIn(options: Record<string, unknown>, ledgerScale: number | undefined): PluginServices {
  if (options._services !== undefined) return options._services as PluginServices
  const assetScale = ledgerScale === undefined ? 0 : parseOptions(SCALE, options).assetScale
  return standaloneServices({ store: options._store, log: options._log } as PluginServices, assetScale)
}

function checkForCluster(isServer: boolean, runsInClusters: boolean): void {
  const refuse = (path: string[], reason: string): never => {
    throw new InvalidOptionsError([
      { path, message: `${reason} Run this account on a connector with a store of its own.` },
    ])
  }
  if (isServer)
    refuse(['role'], "cannot be server on a shared store, since each instance would spend its users' balances.")
  if (!runsInClusters)
    refuse([], 'the plugin does not run on a shared store, where each instance would credit its payments.')
}

/**
 * A BTP link that settles by payments. A subclass says how to pay and how to be paid, and for each payment that
 * arrives emits `money` with the user's id, the amount and, if it has one, the payment's id.
 */
export abstract class PluginPayment extends BasePlugin implements Paced {
  /** Subclasses pass only their options to `super`. */
  static readonly takesServicesInOptions = true
  /** The scale of the amounts in `sendPayment` and `money`, if that is not simply the account's. */
  static readonly ledgerScale: number | undefined = undefined
  /** Whether `sendPayment` pays once for an id, however often it is called and whatever crashes in between. */
  static readonly paysOncePerId: boolean = false
  /** Whether several instances may run it on one store: every payment is reported with its id, and paid once for one. */
  static readonly runsInClusters: boolean = false

  readonly endpoint: Endpoint | undefined
  /** By the BTP link within. */
  readonly isPaced = true
  readonly settlementScale: number | undefined
  declare readonly sendSettlement?: (id: string, amount: string) => Promise<void>
  protected readonly services: PluginServices
  readonly #lifetime: Lifetime
  readonly #role: Role
  readonly #inbox: Inbox
  /** Seen while we were disconnected, and without an id under which the subclass could report them again. */
  readonly #unstored: Receipt[] = []
  #ledgerConnection: Promise<void> | undefined
  #inboxTimer: NodeJS.Timeout | undefined

  constructor(options: Record<string, unknown> = {}, services?: PluginServices) {
    super()
    const { ledgerScale, paysOncePerId, runsInClusters } = new.target
    this.services = services?.asset === undefined ? servicesIn(options, ledgerScale) : services
    this.settlementScale = ledgerScale
    this.#lifetime = new Lifetime(this.services.log)
    this.#inbox = new Inbox(this.services, this.#lifetime, (receipt) => this.#credit(receipt))

    const { assetScale } = this.services.asset
    const parts: RoleParts = {
      services: this.services,
      lifetime: this.#lifetime,
      units: unitsOf(assetScale, ledgerScale ?? assetScale),
      paysOncePerId,
      detailsFor: (userId) => this.#detailsFor(userId),
      pay: (details, amount, id) => this.sendPayment(details, amount.toString(), id),
    }
    const isServer = parseOptions(ROLE, options).role === 'server'
    if (this.services.swap !== undefined) checkForCluster(isServer, runsInClusters && paysOncePerId)
    const role = isServer ? new ServerRole(options, parts) : new ClientRole(options, parts)
    if (paysOncePerId && role instanceof ClientRole)
      this.sendSettlement = async (id, amount) => role.sendSettlement(id, readAmount(amount))

    this.#role = role
    this.endpoint = role.link.endpoint
    role.link.registerDataHandler((packet) => this.handlePacket(packet))
    role.link.on('connect', () => this.emit('connect')).on('disconnect', () => this.emit('disconnect'))
    // eslint-disable-next-line @typescript-eslint/no-misused-promises -- `emitAsync` waits for it
    this.on('money', this.#onMoney)
  }

  /** Connects to the ledger, and starts to watch for payments. */
  abstract connectPayment(): Promise<void>
  /** How this user is to pay us, so that its payments can be told from all others. It travels as JSON. */
  abstract getPaymentDetails(userId: string): Promise<unknown>
  /** Pays the amount, in the ledger's units. The details come from the other side, unchecked. */
  abstract sendPayment(details: unknown, amount: string, id: string): Promise<void>
  /** Undoes `connectPayment`. Without it, that is never called a second time. */
  disconnectPayment?(): Promise<void>

  async connect(): Promise<void> {
    this.#lifetime.begin()
    const { signal } = this.#lifetime
    this.#inbox.drain()
    if (this.services.swap !== undefined)
      this.#inboxTimer ??= setInterval(() => this.#inbox.drain(), INBOX_CHECK_MS).unref()
    for (const receipt of this.#unstored.splice(0)) this.#accept(receipt).catch(() => this.#unstored.push(receipt))

    try {
      await (this.#ledgerConnection ??= this.connectPayment())
    } catch (error) {
      this.#ledgerConnection = undefined
      throw error
    }
    signal.throwIfAborted()
    await this.#role.link.connect()
  }

  async disconnect(): Promise<void> {
    const connection = this.#ledgerConnection
    try {
      await this.#role.link.disconnect()
    } finally {
      this.#lifetime.end()
      clearInterval(this.#inboxTimer)
      this.#inboxTimer = undefined
    }
    if (connection === undefined || this.disconnectPayment === undefined) return
    this.#ledgerConnection = undefined
    await Promise.allSettled([connection])
    await this.disconnectPayment()
  }

  isConnected(): boolean {
    return this.#role.link.isConnected()
  }

  sendData(packet: Buffer): Promise<Buffer> {
    return this.#role.link.sendData(packet)
  }

  override async sendMoney(amount: string): Promise<void> {
    await this.#role.sendMoney(readAmount(amount))
  }

  override registerMoneyHandler(handler: MoneyHandler): void {
    super.registerMoneyHandler(handler)
    if (this.#ledgerConnection !== undefined) this.#inbox.drain()
  }

  /** Like `emit`, but waits for the listeners. For `money`, it resolves once the payment is stored. */
  emitAsync(event: string, ...parameters: unknown[]): Promise<unknown[]> {
    const listeners = this.rawListeners(event) as ((...parameters: unknown[]) => unknown)[]
    const results = Promise.all(listeners.map((listener) => listener.apply(this, parameters)))
    // Subclasses often do not wait for it, and a rejection that nobody hears would end the process.
    results.catch(() => undefined)
    return results
  }

  async getAdminInfo(): Promise<object> {
    return { ...((await this.#role.link.getAdminInfo?.()) as object), uncredited: await this.#inbox.list() }
  }

  async sendAdminInfo(request: object): Promise<object> {
    if (this.#role.administer === undefined) throw new Error('only the server role takes requests.')
    return this.#role.administer(request)
  }

  /** The reason for a failure stays here, since it may tell of the wallet or its server. */
  async #detailsFor(userId: string): Promise<unknown> {
    try {
      return await this.getPaymentDetails(userId)
    } catch (cause) {
      this.services.log.warn('cannot give payment details. reason=%s', describeError(cause))
      throw new Error('no payment details are available now.', { cause })
    }
  }

  readonly #onMoney = (userId: unknown, amount: unknown, id?: string | number): Promise<void> => {
    const receipt = { id: String(id ?? randomUUID()), userId: String(userId), amount: String(amount) }
    const stored = this.#accept(receipt)
    stored.catch((error: unknown) => {
      if (id === undefined && this.#lifetime.signal.aborted) this.#unstored.push(receipt)
      this.services.log.error('a payment is not credited. payment=%j reason=%s', receipt, describeError(error))
    })
    return stored
  }

  async #accept(receipt: Receipt): Promise<void> {
    if (readAmount(receipt.amount) === 0n) return
    if (await this.#role.isUser(receipt.userId)) await this.#inbox.add(receipt)
    else this.services.log.info('ignoring a payment that is not for this account. id=%s', receipt.id)
  }

  async #credit(receipt: Receipt): Promise<boolean> {
    const handler = this.moneyHandler
    if (handler === undefined && this.#role.credit === undefined) return false
    await this.#role.credit?.(receipt)

    // The account's units wherever they are exact, since a handler that is not the connector's may ignore `scale`.
    const { id, amount } = receipt
    const { assetScale } = this.services.asset
    const scale = this.settlementScale ?? assetScale
    const units = unitsOf(assetScale, scale)
    const total = BigInt(amount) * units.ledger
    if (total % units.account === 0n) await handler?.((total / units.account).toString(), { id })
    else await handler?.(amount, { id, scale })
    return true
  }
}

function readAmount(given: unknown): bigint {
  const amount = parseAmount(given)
  if (amount === undefined) throw new Error('an amount must be a whole number, and not negative.')
  return amount
}

// `require` gives the class itself. A subclass must not inherit these names, or a loader would take it for a module.
for (const name of ['default', 'PluginPayment']) {
  Object.defineProperty(PluginPayment, name, {
    get(this: unknown) {
      return this === PluginPayment ? PluginPayment : undefined
    },
  })
}

export { PluginPayment as default, PluginPayment as 'module.exports' }
