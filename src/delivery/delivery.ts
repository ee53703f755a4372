import { AccountError, type Accounts } from '../core/accounts.js'
import type { Connector } from '../core/connector.js'
import type { Feature } from '../core/feature.js'
import type { Metrics } from '../core/metrics.js'
import type { PacketWatch } from '../core/packet-watch.js'
import { Routine } from '../core/routine.js'
import type { AccountInfo, Asset } from '../kit/account.js'
import type { AdminRoute } from '../kit/http.js'
import type { Logger } from '../kit/logger.js'
import { option } from '../kit/option-values.js'
import { InvalidOptionsError, parseOptions } from '../kit/options.js'
import { newSource, ownRoute, type Route } from '../routing/route.js'
import type { Router } from '../routing/router.js'
import { AppPlugin } from './app-plugin.js'
import type { PacketHandler } from './handler.js'
import { HttpHandler } from './http-handler.js'
import { Inbox } from './inbox.js'
import { type Invoice, INVOICE_SECRET_KEY, type InvoiceParts, Invoices } from './invoices.js'
import { instant, Outbox, packetAmount, type SendResult } from './outbox.js'
import { TransitNotices } from './transit.js'

const HOUR_MS = 3_600_000
const SWEEP_INTERVAL_MS = 60_000
/** For a connector that has no account to take an asset from. */
const FALLBACK_ASSET = { assetCode: 'USD', assetScale: 9 }

export const INVOICE = option.object({
  amount: packetAmount.refine((amount) => amount > 0n, 'must be at least 1.'),
  expiresAt: instant
    .refine((timeMs) => timeMs > Date.now() && timeMs < 1e13, 'must be in the future, and before 2286.')
    .optional(),
})

export interface DeliveryOptions {
  readonly enabled?: boolean | undefined
  readonly handlerUrl?: string | undefined
  readonly timeout: number
  readonly transitNotices: boolean
  readonly accountId: string
  readonly assetCode?: string | undefined
  readonly assetScale?: number | undefined
  readonly balance?: AccountInfo['balance']
}

export interface DeliveryParts extends InvoiceParts {
  readonly accounts: Accounts
  readonly connector: Connector
  readonly metrics: Metrics
  readonly router: Router
  readonly watch: PacketWatch
}

/**
 * The app on this connector, as one more account. If delivery is off, the account comes into being only when the
 * operator first sends a packet, and takes nothing but the echoes of its own pings and the payments of its invoices.
 */
export class Delivery implements Feature {
  readonly #isEnabled: boolean
  readonly #invoices: Invoices
  readonly #inbox: Inbox
  readonly #plugin: AppPlugin
  readonly #outbox: Outbox
  readonly #sweeper: Routine
  #isRunning = false
  #http: HttpHandler | undefined
  #joining: Promise<unknown> | undefined

  readonly routes: AdminRoute[] = [
    { method: 'POST', path: '/admin/ilp/send', handle: ({ body }) => this.send(body) },
    { method: 'POST', path: '/admin/ilp/ping', handle: ({ body }) => this.#ping(body) },
    { method: 'POST', path: '/admin/invoices', handle: ({ body }) => this.#invoiceAsJson(body) },
  ]

  constructor(
    private readonly options: DeliveryOptions,
    private readonly parts: DeliveryParts,
    private readonly log: Logger,
  ) {
    this.#isEnabled = options.enabled ?? options.handlerUrl !== undefined
    this.#invoices = new Invoices(options.accountId, parts)
    this.#inbox = new Inbox(this.#invoices, parts.deadlines, options.timeout, log)
    this.#plugin = new AppPlugin({
      receive: (prepare) => this.#inbox.receive(prepare),
      guardInvoices: this.#invoices.guard,
      ownAddress: () => parts.accounts.ownAddress,
    })
    this.#outbox = new Outbox(this.#plugin, this.#inbox, parts.deadlines)
    // An hour late, in case the clock is set back. Instances that sweep at the same time do each other no harm.
    const sweep = (): Promise<boolean> => this.#invoices.sweep(Date.now() - HOUR_MS)
    this.#sweeper = new Routine(sweep, SWEEP_INTERVAL_MS, log)
    // Another instance has brought the account into being, and its invoices may be paid here.
    parts.cluster.watch(INVOICE_SECRET_KEY, () =>
      this.#join().catch((error: unknown) => {
        if (!(error instanceof AccountError)) throw error
      }),
    )
  }

  /** The app's asset and limits, for another account of the same app. */
  get terms(): Asset & Pick<AccountInfo, 'balance'> {
    this.#checkRunning()
    const { assetCode, assetScale, balance } = this.#accountInfo()
    return { assetCode, assetScale, balance }
  }

  setHandler(handler: PacketHandler | undefined): void {
    this.#inbox.handler = handler ?? this.#http?.handle
  }

  async send(packet: unknown): Promise<SendResult> {
    await this.#join()
    return this.#outbox.send(packet)
  }

  createInvoice(terms: unknown): Invoice {
    this.#checkRunning()
    const { amount, expiresAt = Date.now() + HOUR_MS } = parseOptions(INVOICE, terms)
    return this.#invoices.create(this.#address(), amount, expiresAt)
  }

  async open(): Promise<void> {
    const { accountId, handlerUrl, transitNotices } = this.options
    const { accounts, connector, ledger, metrics, watch } = this.parts
    // An account that an earlier run brought into being may have invoices out.
    if (!this.#isEnabled && (accounts.exists(accountId) || !(await this.#invoices.wereEverOpen()))) return
    if (accounts.exists(accountId)) {
      throw new InvalidOptionsError([
        { path: ['localDelivery', 'accountId'], message: `is taken by the account "${accountId}". Choose another.` },
      ])
    }
    await this.#openInvoices()
    const info = this.#accountInfo()
    ledger.checkAsset(accountId, info)
    connector.register(accountId, info)
    if (!this.#isEnabled) return

    this.#takeOwnAddress()
    if (handlerUrl !== undefined) {
      this.#http = new HttpHandler(handlerUrl, this.log)
      this.#inbox.handler ??= this.#http.handle
      void this.#http.watchHealth()
    }
    if (transitNotices) {
      const notices = new TransitNotices(accountId, () => this.#inbox.handler)
      watch.add(notices.watcher)
      metrics.addGauge('transit_notices_dropped', 'Transit notices that the handler had no room for', [], () => [
        [{}, notices.dropped],
      ])
    }
  }

  start(): void {
    this.#isRunning = true
  }

  health(): Record<string, string> {
    return this.#http === undefined ? {} : { handler: this.#http.isHealthy === true ? 'ok' : 'the handler is down.' }
  }

  async stop(): Promise<void> {
    this.#isRunning = false
    await Promise.all([this.#sweeper.stop(), this.#http?.close()])
  }

  async #ping(request: unknown): Promise<SendResult> {
    await this.#join()
    return this.#outbox.ping(request, this.#address())
  }

  async #invoiceAsJson(terms: unknown): Promise<object> {
    await this.#join()
    const invoice = this.createInvoice(terms)
    const condition = invoice.condition.toString('base64')
    return { ...invoice, condition, executionCondition: condition }
  }

  /** Offers a route for the connector's own address that outranks the usual dead end. */
  #takeOwnAddress(): void {
    const { accounts, router } = this.parts
    const { accountId } = this.options
    let route: Route | undefined
    const offer = (): void => {
      const { ownAddress } = accounts
      if (ownAddress !== '')
        router.replace(ownAddress, route, (route = ownRoute(ownAddress, accountId, newSource('local', 1))))
    }
    accounts.on('address', offer)
    for (const event of ['attach', 'detach'] as const) accounts.on(event, ({ id }) => id === accountId && offer())
  }

  async #openInvoices(): Promise<void> {
    await this.#invoices.open()
    this.#sweeper.start()
  }

  #checkRunning(): void {
    if (!this.#isRunning) throw new AccountError('conflict', 'the node is not running.')
  }

  async #join(): Promise<void> {
    this.#checkRunning()
    const { accounts, connector } = this.parts
    const { accountId } = this.options
    if (!accounts.exists(accountId)) {
      this.#joining ??= this.#openInvoices()
        .then(() => connector.addInBackground(accountId, this.#accountInfo(), undefined))
        .finally(() => (this.#joining = undefined))
    }
    await this.#joining
    if (accounts.find(accountId)?.link.plugin !== this.#plugin) {
      throw new AccountError(
        'conflict',
        `the account "${accountId}" is not the app's. Set localDelivery.accountId to a free id.`,
      )
    }
  }

  #address(): string {
    const { accounts } = this.parts
    if (accounts.ownAddress === '' || !accounts.exists(this.options.accountId))
      throw new AccountError('conflict', 'the app has no address yet.')
    return accounts.getChildAddress(this.options.accountId)
  }

  #accountInfo(): AccountInfo {
    const { accountId, assetCode, assetScale, balance } = this.options
    const usual: Asset = this.parts.ledger.statement(accountId) ?? this.parts.accounts.all()[0]?.info ?? FALLBACK_ASSET
    return {
      relation: 'child',
      plugin: this.#plugin,
      assetCode: assetCode ?? usual.assetCode,
      assetScale: assetScale ?? usual.assetScale,
      balance,
    }
  }
}
