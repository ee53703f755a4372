// The one place that knows every part of a connector, and hands each the others that it needs.
import { acceptByToken } from '../plugins/btp/by-token.js'
import MemoryStore from '../stores/memory.js'
import { type Health, healthOf } from './admin/health.js'
import { ratesFeature } from './admin/rate-routes.js'
import { createBooks } from './books.js'
import { checkAccountSettlement } from './config/checks/settlement.js'
import { checkOnionUrls } from './config/checks/transport.js'
import { type Config, ConfigError, parseAccount } from './config/index.js'
import type { Account } from './core/account.js'
import { Accounts } from './core/accounts.js'
import { Agenda } from './core/agenda.js'
import { Alerts } from './core/alerts.js'
import { bufferMiddlewareServices } from './core/buffer-middleware.js'
import { Connector } from './core/connector.js'
import { Exchange, NO_BACKEND } from './core/exchange.js'
import type { Feature } from './core/feature.js'
import { Forwarder } from './core/forwarder.js'
import { Gate } from './core/gate.js'
import { hostIldcp, ILDCP_DESTINATION } from './core/ildcp.js'
import { Metrics } from './core/metrics.js'
import { PacketWatch } from './core/packet-watch.js'
import { PeerProtocols } from './core/peer-protocols.js'
import { Delivery } from './delivery/delivery.js'
import { adaptToApps } from './delivery/pipeline.js'
import { explorerFeature } from './explorer/index.js'
import { loadOurs } from './extensions/modules.js'
import type { AccountInfo } from './kit/account.js'
import type { BackendServices } from './kit/backend.js'
import { Deadlines } from './kit/deadlines.js'
import { HttpError } from './kit/http.js'
import type { Logger } from './kit/logger.js'
import { describeFault, FaultCollector } from './kit/options.js'
import type { Plugin } from './kit/plugin.js'
import { Lifecycle } from './lifecycle.js'
import { createLogging } from './logging.js'
import type * as OpenPayments from './open-payments/index.js'
import { operatorListeners } from './operator-listeners.js'
import { peeringFeature } from './peering/index.js'
import { provisioningFeature } from './provisioning/index.js'
import { PublicServer } from './public/server.js'
import { Site } from './public/site.js'
import { Router } from './routing/router.js'
import type { Settings } from './settings.js'
import { Chain } from './settlement/channels/chain.js'
import { settlementFeature } from './settlement/index.js'
import {
  asFullStore,
  type ConfiguredStore,
  createStore,
  isVolatile,
  pluginStore,
  pluginSwap,
  reserveFor,
} from './storage.js'
import { checkForeignPlugin } from './transport/foreign-plugins.js'
import { NO_PROXY, transportFeature } from './transport/index.js'
import { hostToHideOn } from './transport/options.js'
import { VERSION } from './version.js'
import { walletsFeature } from './wallets/index.js'
import { Wallets } from './wallets/wallets.js'

export interface Assembly {
  readonly delivery: Delivery
  isConnected(id: string): boolean
  start(): Promise<void>
  addAccount(id: unknown, options: unknown): Promise<Account>
  removeAccount(id: string): Promise<void>
  getPlugin(id: string): Plugin
  /** Takes the accounts and routes of another configuration, or throws and keeps the present ones. */
  reload(config: Config): Promise<void>
  stop(): Promise<void>
}

/** Constructs every part. Nothing is opened until `start`. Faults in the options throw `InvalidOptionsError`. */
export function assemble(settings: Settings): Assembly {
  const { config, extensions } = settings
  const createLog = createLogging(config, { ...config, accounts: undefined }, settings.logger)
  const log = createLog('app')
  // An extension that refuses its options gets a stand-in, so that the faults of the others are found too.
  const faults = new FaultCollector()

  const configuredStore = faults.attempt(() => createStore(settings, createLog('store'))) ?? new MemoryStore()
  const deadlines = new Deadlines()
  const isTracking = !config.disableMiddleware.includes('balance')

  const accounts = new Accounts(createLog('accounts'))
  const alerts = new Alerts(createLog('alerts'))
  const { cluster, elsewhere, ledger, store } = createBooks(
    config,
    asFullStore(configuredStore),
    { accounts, alerts, deadlines },
    createLog,
  )
  const agenda = new Agenda(ledger.records, cluster, createLog('agenda'))
  const metrics = new Metrics(accounts, isTracking ? ledger : undefined)
  const router = new Router(config.env)
  const watch = new PacketWatch()
  const gate = new Gate(accounts, ledger, watch)
  const peerProtocols = new PeerProtocols(accounts, cluster)
  peerProtocols.register(ILDCP_DESTINATION, hostIldcp(accounts))
  const transportParts = {
    isInCluster: cluster.isShared,
    listenerAddress: (): string => publicServer?.localUrl.replace(/^https?:\/\//, '') ?? '',
  }
  const proxy = faults.attempt(() => transportFeature(config, transportParts, createLog('transport'))) ?? NO_PROXY
  const { transport } = proxy
  const core = {
    accounts,
    agenda,
    alerts,
    cluster,
    deadlines,
    gate,
    isTracking,
    ledger,
    metrics,
    peerProtocols,
    router,
    store,
    transport,
    watch,
  }

  const { publicPort } = config
  const site = new Site(createLog('public'))
  const reach = { publicHost: config.publicHost ?? hostToHideOn(config), onionUrl: proxy.onionUrl }
  const publicServer =
    publicPort === undefined
      ? undefined
      : new PublicServer({ ...config, ...reach, publicPort }, accounts, site, acceptByToken, createLog('public'))

  const createBackend = (services: BackendServices) => faults.attempt(() => extensions.createBackend(config, services))
  const exchange = new Exchange((services) => createBackend(services) ?? NO_BACKEND, core, createLog('backend'))
  const chains = config.chainProviders.flatMap((entry, index) => {
    const services = {
      transport,
      log: createLog(`chain[${entry.chainId}]`, { keyId: entry.keyId, rpcUrl: entry.rpcUrl }),
    }
    const provider = faults.attempt(() => extensions.createChainProvider(index, entry, services))
    return provider === undefined ? [] : [new Chain(entry, provider, exchange.backend)]
  })
  const settlement = settlementFeature(config, { ...core, chains }, createLog)
  const peering = peeringFeature(config, core, createLog)

  const middlewareServices = bufferMiddlewareServices(core, (account, amount) => settlement.pay(account, amount))
  const connector = new Connector(config, {
    ...core,
    createLog,
    elsewhere,
    creditOnce: (...credit) => settlement.credits.creditOnce(...credit),
    forwarder: new Forwarder(config, accounts, router, exchange, peerProtocols, watch),
    middlewares: adaptToApps(faults.attempt(() => extensions.createMiddlewares(config, middlewareServices)) ?? []),
    createPlugin(id, info) {
      if (config.transport.type === 'socks5' && !extensions.isBuiltIn('plugin', info.plugin))
        checkForeignPlugin(id, info, log, extensions.takesServicesInOptions(info.plugin))
      return extensions.createPlugin(id, info, {
        store: pluginStore(id, lifecycle.openStore),
        reserve: async (name) => reserveFor(await lifecycle.openStore(), id, name),
        ...(cluster.isShared && { swap: pluginSwap(id, lifecycle.openStore) }),
        log: createLog(`plugin[${id}]`, info.options),
        deadlines,
        transport,
        ownAddress: () => accounts.ownAddress,
        accountUrl: publicServer && (() => `${publicServer.url}/accounts/${id}`),
      })
    },
  })

  async function parse(id: unknown, options: unknown): Promise<AccountInfo> {
    const info = parseAccount(id, options, extensions)
    const others =
      info.chain === undefined ? [] : accounts.all().flatMap((other) => (other.id === id ? [] : other.info))
    const unusable = [
      ...checkAccountSettlement(info, config.chainProviders, others, isTracking),
      ...checkOnionUrls(config.transport, info, []),
    ]
    if (unusable.length > 0) throw new ConfigError(unusable.map(describeFault))
    await extensions.modules.finishLoading()
    return info
  }

  async function addAccount(id: unknown, options: unknown): Promise<Account> {
    const info = await parse(id, options)
    accounts.checkVacancy(String(id), info)
    return lifecycle.addAccount(String(id), info)
  }

  const provisioning = provisioningFeature(
    config.accounts,
    { ...core, connector, parse: (id, options) => parse(id, options).catch(blameRequest) },
    createLog('accounts'),
  )
  const delivery = new Delivery(config.localDelivery, { ...core, connector }, createLog('delivery'))
  const rates = ratesFeature({ ...core, exchange })
  const features: Feature[] = [proxy, rates, provisioning, delivery, settlement, peering]
  const wallets = new Wallets(
    config,
    {
      ...core,
      connector,
      backend: exchange.backend,
      publicUrl: () => publicServer?.url ?? '',
      connectToSelf: () => site.connect(),
    },
    createLog('wallets'),
  )
  const { openPayments } = config
  features.push(walletsFeature(wallets, core, createLog('wallets')))
  if (openPayments.enabled) {
    const { openPaymentsFeature } = loadOurs<typeof OpenPayments>('src/open-payments/index.js')
    features.push(openPaymentsFeature(openPayments, { ...core, wallets }, createLog('open-payments')))
  }
  const health = (withReasons = false): Health =>
    healthOf({ ...core, backend: exchange.backend }, features, withReasons)
  if (config.explorer.enabled) features.push(explorerFeature(core, () => health(true)))
  features.push({ stop: () => agenda.stop() })
  // Last, so that it begins the leader's duties once all else has started, and ends them first.
  features.push(cluster)
  // A later feature builds on the earlier ones, and so gets the first look at a request.
  for (const feature of features.toReversed()) for (const handler of feature.site ?? []) site.add(handler)

  const addForOperator = (id: unknown, options: unknown): Promise<Account> =>
    addAccount(id, options).catch(blameRequest)
  const listeners = [
    ...(publicServer ? [publicServer] : []),
    ...operatorListeners(settings, { ...core, features, health, addAccount: addForOperator }, createLog),
  ]

  const lifecycle: Lifecycle = new Lifecycle({ ...core, connector, exchange, features, listeners }, log)
  for (const [id, info] of Object.entries(config.accounts)) faults.attempt(() => connector.register(id, info))
  faults.throwIfAny()

  return {
    start() {
      warnAboutSetUp(settings, configuredStore, log)
      if (config.collectDefaultMetrics) metrics.addProcessMetrics()
      return lifecycle.start(() =>
        log.info('connector ready. address=%s version=%s', accounts.getOwnAddress(), VERSION),
      )
    },
    stop: () => lifecycle.stop(),
    async reload(fresh) {
      await lifecycle.whenOpen()
      await provisioning.provisioner.reconfigure(new Map(Object.entries(fresh.accounts)))
      peering.ownRoutes.configure(fresh)
    },
    addAccount,
    delivery,
    isConnected: (id) => accounts.find(id)?.link.isConnected() ?? false,
    removeAccount: (id) => connector.remove(accounts.get(id)),
    getPlugin: (id) => accounts.getPlugin(id),
  }
}

function blameRequest(error: unknown): never {
  throw error instanceof ConfigError ? new HttpError(400, error.faults.join(' ')) : error
}

function warnAboutSetUp({ config, warnings }: Settings, store: ConfiguredStore, log: Logger): void {
  for (const warning of warnings) log.warn('%s', warning)
  if (isVolatile(store)) {
    log.warn('the store is in memory: all balances will be lost when this process ends. Set storePath to keep them.')
  }
  const unlimited = Object.keys(config.accounts).filter((id) => config.accounts[id]?.balance === undefined)
  if (unlimited.length > 0) {
    const some = unlimited.slice(0, 10).join(',')
    log.warn('%d accounts have no balance limit and can spend without bound. accounts=%s', unlimited.length, some)
  }
}
