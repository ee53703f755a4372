import type { Alerts } from '../core/alerts.js'
import type { Cluster } from '../core/cluster.js'
import type { Feature } from '../core/feature.js'
import { Routine } from '../core/routine.js'
import type { Logger } from '../kit/logger.js'
import type { Store } from '../kit/store.js'
import type { Transport } from '../kit/transport.js'
import type { WebHandler } from '../kit/web.js'
import type { Ledger } from '../ledger/ledger.js'
import type { Wallets } from '../wallets/wallets.js'
import { Clients } from './auth/clients.js'
import { Grants } from './auth/grants.js'
import { Negotiation } from './auth/negotiation.js'
import { type AnonymousRate, Throttle } from './auth/throttle.js'
import { Tokens } from './auth/tokens.js'
import { Decisions } from './consent/decision.js'
import { Interaction } from './consent/interaction.js'
import { keyRoutes } from './keys.js'
import { IncomingPayments } from './resources/incoming.js'
import { OutgoingPayments } from './resources/outgoing.js'
import { Quotes } from './resources/quotes.js'
import { apiRouter } from './router.js'
import { Dispatcher } from './sending/dispatcher.js'
import { Pricing, type PricingOptions } from './sending/pricing.js'
import { Receivers } from './sending/receivers.js'
import { RemoteServers } from './sending/remote.js'
import { Urls } from './urls.js'
import { walletAddressServer } from './wallet-addresses.js'
import { Courier } from './webhooks/courier.js'
import { Events } from './webhooks/events.js'
import { LiquidityWatch } from './webhooks/liquidity.js'

const TRIM_INTERVAL_MS = 1000
const WEBHOOK_INTERVAL_MS = 200

export interface OpenPaymentsOptions extends PricingOptions {
  readonly quoteLifetime: number
  readonly tokenLifetime: number
  readonly retryFor: number
  readonly maxUnclaimed: number
  readonly anonymousRate: AnonymousRate
  readonly identityProviderUrl?: string | undefined
  readonly webhooks?:
    | { readonly url: string; readonly secret: string; readonly liquidityThresholds: Readonly<Record<string, string>> }
    | undefined
}

export interface OpenPaymentsParts {
  readonly alerts: Alerts
  readonly cluster: Cluster
  readonly ledger: Ledger
  readonly store: Store
  readonly transport: Transport
  readonly wallets: Wallets
}

/** Makes every wallet a wallet address, with the resource server and the authorization server behind it. */
export function openPaymentsFeature(options: OpenPaymentsOptions, parts: OpenPaymentsParts, log: Logger): Feature {
  const { alerts, cluster, ledger, store, transport, wallets } = parts
  const { records } = wallets
  const urls = new Urls(wallets)
  const events = new Events(options.webhooks !== undefined)

  const clients = new Clients(wallets, urls)
  const grants = new Grants(records, wallets.agenda, options.maxUnclaimed)
  const throttle = new Throttle(options.anonymousRate)
  const tokens = new Tokens(records, grants, clients, throttle, urls, options.tokenLifetime)
  const negotiation = new Negotiation(records, grants, tokens, clients, throttle, urls)
  const decisions = new Decisions(records, grants)
  const interaction = new Interaction(wallets, grants, decisions, urls, options.identityProviderUrl)

  const incoming = new IncomingPayments(wallets, tokens, throttle, events, urls, options.maxUnclaimed)
  wallets.receiver.collector = incoming
  const remote = new RemoteServers(wallets.client, urls)
  const receivers = new Receivers(incoming, remote, urls)
  const pricing = new Pricing(options, receivers, wallets.payments)
  const quotes = new Quotes(records, tokens, throttle, pricing, urls, options)
  const dispatcher = new Dispatcher({ alerts, events, grants, receivers, urls, wallets }, options.retryFor, log)
  const outgoing = new OutgoingPayments({ dispatcher, events, grants, pricing, quotes, tokens, urls, wallets })

  wallets.resumers.set('open-payments', (ids) => dispatcher.takeUp(ids))

  const whileLeading = (work: () => Promise<boolean>, intervalMs: number): Routine =>
    new Routine(async () => cluster.isLeading && work(), intervalMs, log)
  const routines = [grants.unclaimed, grants.interactions, incoming.unclaimed, quotes.unclaimed].map((queues) =>
    whileLeading(() => queues.trim(records), TRIM_INTERVAL_MS),
  )
  const courier = options.webhooks && new Courier(options.webhooks, records, events, transport, log)
  const liquidity = new LiquidityWatch(options.webhooks?.liquidityThresholds ?? {}, ledger, events)
  cluster.onLead(() => liquidity.forget())
  if (courier !== undefined) {
    routines.push(
      ...[() => courier.deliverDue(cluster), () => liquidity.check()].map((work) =>
        whileLeading(work, WEBHOOK_INTERVAL_MS),
      ),
    )
  }

  const api = [negotiation, tokens, incoming, quotes, outgoing].flatMap(({ routes }) => routes)
  const site: WebHandler[] = [
    apiRouter(api, urls, log),
    interaction.handler,
    walletAddressServer(wallets, urls, () => remote.key.jwk),
  ]
  return {
    site,
    routes: [...keyRoutes(records), ...decisions.routes],
    health: () => (courier === undefined ? {} : { webhook: courier.failure ?? 'ok' }),
    open: () => remote.open(store),

    run() {
      liquidity.warnOfUnwatched(log)
      for (const routine of routines) routine.start()
      dispatcher.resume()
    },

    async stop() {
      courier?.close()
      await Promise.all(routines.map((routine) => routine.stop()))
    },
  }
}
