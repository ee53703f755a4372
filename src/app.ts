// The one place that knows every part of a connector, and in which order they start and stop.
import { accountRoutes } from './admin/account-routes.js'
import { bookRoutes } from './admin/book-routes.js'
import { healthOf } from './admin/health.js'
import { rateRoutes } from './admin/rate-routes.js'
import { AdminServer } from './admin/server.js'
import { statusRoutes } from './admin/status-routes.js'
import { ConfigError, parseAccount } from './config/index.js'
import type { Account } from './core/account.js'
import { AccountError, Accounts } from './core/accounts.js'
import { Alerts } from './core/alerts.js'
import { amountFromText, type BufferMiddlewareServices, replyAsBuffer } from './core/buffer-middleware.js'
import { Connector } from './core/connector.js'
import { Exchange } from './core/exchange.js'
import { Forwarder } from './core/forwarder.js'
import { Gate, SHUTTING_DOWN } from './core/gate.js'
import { hostIldcp, ILDCP_DESTINATION } from './core/ildcp.js'
import { Metrics } from './core/metrics.js'
import { PeerProtocols } from './core/peer-protocols.js'
import { waitUntil } from './core/waiting.js'
import { checkListeningPorts, describeListenFault } from './extensions/listening-ports.js'
import { Deadlines } from './kit/deadlines.js'
import { describeError } from './kit/errors.js'
import { HttpError } from './kit/http.js'
import { once } from './kit/once.js'
import { InvalidOptionsError, type OptionFault } from './kit/options.js'
import type { Plugin } from './kit/plugin.js'
import { Refusal } from './kit/refusal.js'
import { concealer } from './kit/secrets.js'
import { LedgerError } from './ledger/ledger.js'
import { LocalLedger } from './ledger/local-ledger.js'
import { claimFormat } from './ledger/store-format.js'
import { createLogging } from './logging.js'
import { Router } from './routing/router.js'
import type { Settings } from './settings.js'
import { settlementRoutes } from './settlement/routes.js'
import { Settlements } from './settlement/settlements.js'
import { SettlementTriggers } from './settlement/triggers.js'
import { asFullStore, createStore, isVolatile, pluginStore } from './storage.js'
import { VERSION } from './version.js'

const SETTLEMENT_GRACE_MS = 10_000

export interface Assembly {
  start(): Promise<void>
  addAccount(id: unknown, options: unknown): Promise<Account>
  removeAccount(id: string): Promise<void>
  getPlugin(id: string): Plugin
  stop(): Promise<void>
}

/** Constructs every part. Nothing is opened until `start`. Faults in the options throw `InvalidOptionsError`. */
export function assemble(settings: Settings): Assembly {
  const { config, extensions } = settings
  const createLog = createLogging(config, { ...config, accounts: undefined })
  const log = createLog('app')
  const isTracking = !config.disableMiddleware.includes('balance')

  const configuredStore = createStore(settings, createLog('store'))
  const store = asFullStore(configuredStore)
  const deadlines = new Deadlines()
  const ledger = new LocalLedger(store, deadlines, createLog('ledger'))
  const accounts = new Accounts(createLog('accounts'))
  const alerts = new Alerts(createLog('alerts'))
  const metrics = new Metrics(accounts, isTracking ? ledger : undefined)
  const router = new Router(config)
  const gate = new Gate(accounts, ledger)
  const settlements = new Settlements(store, ledger, alerts, createLog('settlement'))
  const triggers = new SettlementTriggers(accounts, ledger, settlements)

  metrics.addGauge('settlements_unresolved', 'Settlements whose outcome is unknown', [], () => [
    [{}, settlements.list().filter(({ state }) => state === 'unknown').length],
  ])

  const backendLog = createLog('backend')
  const exchange = new Exchange(
    (ratesChanged) =>
      extensions.createBackend(config, {
        getInfo: (id) => accounts.getInfo(id),
        accounts,
        log: backendLog,
        ratesChanged,
      }),
    deadlines,
    backendLog,
  )

  const peerProtocols = new PeerProtocols()
  peerProtocols.register(ILDCP_DESTINATION, hostIldcp(accounts))

  const recipient = (accountId: string): Account => {
    const account = accounts.find(accountId)
    if (account !== undefined) return account
    throw new Refusal('F02', `tried to send to non-existent account. accountId=${accountId}`).toError()
  }
  const middlewareServices: BufferMiddlewareServices = {
    stats: metrics.inherited,
    getInfo: (accountId) => accounts.getInfo(accountId),
    getOwnAddress: () => accounts.getOwnAddress(),
    sendData: async (data, accountId) => replyAsBuffer(await gate.originate(recipient(accountId), data)),
    async sendMoney(text, accountId) {
      const [account, amount] = [recipient(accountId), amountFromText(text)]
      await (isTracking ? settlements.send(account, amount) : account.handlers.outgoingMoney(amount))
    },
  }

  const openings: Promise<unknown>[] = []
  let isStopping = false

  /** Opens something once. `stop` waits for it, and after `stop` it is too late, so nothing is left open. */
  const opener = <T>(open: () => Promise<T>): (() => Promise<T>) =>
    once(() => {
      if (isStopping) return Promise.reject(new AccountError('conflict', SHUTTING_DOWN.message))
      const opening = open()
      openings.push(opening)
      return opening
    })

  const openStore = opener(async () => {
    await store.open?.()
    await claimFormat(store)
    return store
  })

  const connector = new Connector(config, {
    accounts,
    alerts,
    deadlines,
    gate,
    ledger,
    metrics,
    router,
    createLog,
    forwarder: new Forwarder(config, accounts, router, exchange, peerProtocols),
    middlewares: extensions.createMiddlewares(config.disableMiddleware, config.middlewares, middlewareServices),
    createPlugin: (id, info) =>
      extensions.createPlugin(id, info, {
        store: pluginStore(id, openStore),
        log: createLog(`plugin[${id}]`, info.options),
      }),
  })

  const faults: OptionFault[] = []
  for (const [id, info] of Object.entries(config.accounts)) {
    try {
      connector.register(id, info)
    } catch (error) {
      if (!(error instanceof InvalidOptionsError)) throw error
      faults.push(...error.faults)
    }
  }
  if (faults.length > 0) throw new InvalidOptionsError(faults)

  const admin = new AdminServer(config, {
    metrics,
    log: createLog('admin'),
    health: () => healthOf(gate, ledger, exchange.backend),
    routes: [
      ...statusRoutes({ accounts, alerts, ledger, metrics, router }, isTracking),
      ...accountRoutes(accounts, (id, options) =>
        addAccount(id, options).catch((error: unknown) => {
          if (error instanceof ConfigError) throw new HttpError(400, error.faults.join(' '))
          if ([InvalidOptionsError, AccountError, LedgerError].some((kind) => error instanceof kind)) throw error
          throw new HttpError(502, `the account could not be started: ${concealer(options)(describeError(error))}`)
        }),
      ),
      ...bookRoutes(accounts, ledger, isTracking, createLog('ledger')),
      ...rateRoutes(accounts, exchange),
      ...settlementRoutes(settlements, ledger),
    ],
  })

  const openBooks = opener(async () => {
    await openStore()
    await ledger.open()
    await settlements.open()
    for (const account of accounts.all()) await connector.attach(account)
    if (isTracking) triggers.start()
  })

  const openGate = once(async () => {
    await openBooks()
    if (!isStopping) await exchange.connect()
    // `stop` does not wait for a backend that is slow to connect.
    if (isStopping) await exchange.disconnect()
    else connector.openGate()
  })

  const openListeners = opener(async () => {
    const portFaults: OptionFault[] = []
    try {
      if (config.adminApi) log.info('admin API listening. url=%s', await admin.listen())
    } catch (error) {
      portFaults.push({ path: ['adminApiPort'], message: describeListenFault(config.adminApiPort, error) })
    }
    portFaults.push(...(await checkListeningPorts(Object.entries(config.accounts))))
    if (portFaults.length > 0) throw new InvalidOptionsError(portFaults)
  })

  async function start(): Promise<void> {
    if (isStopping) throw new Error('the connector has been shut down. Create a new one.')
    for (const warning of settings.warnings) log.warn('%s', warning)
    if (isVolatile(configuredStore)) {
      log.warn('the store is in memory: all balances will be lost when this process ends. Set storePath to keep them.')
    }
    const unlimited = accounts
      .all()
      .filter(({ info }) => info.balance === undefined)
      .map(({ id }) => id)
    if (unlimited.length > 0) {
      log.warn(
        '%d accounts have no balance limit and can spend without bound. accounts=%s',
        unlimited.length,
        unlimited.slice(0, 10).join(','),
      )
    }
    if (config.collectDefaultMetrics) metrics.addProcessMetrics()

    const announce = (): void => log.info('connector ready. address=%s version=%s', accounts.getOwnAddress(), VERSION)
    await unlessStopping([openBooks, openListeners, openGate, () => connector.start(), announce])
  }

  async function unlessStopping(steps: (() => unknown)[]): Promise<void> {
    for (const step of steps) if (!isStopping) await step()
  }

  async function addAccount(id: unknown, options: unknown): Promise<Account> {
    const info = parseAccount(id, options, extensions)
    const accountId = String(id)
    accounts.checkVacancy(accountId, info)
    await extensions.modules.finishLoading()
    const portFaults = await checkListeningPorts([[accountId, info]])
    if (portFaults.length > 0) throw new InvalidOptionsError(portFaults)

    if (!isStopping) await openGate()
    return connector.add(accountId, info)
  }

  async function stop(): Promise<void> {
    isStopping = true
    await Promise.allSettled(openings)
    await connector.drain()
    triggers.stop()
    settlements.close()
    await waitUntil(() => settlements.list().every(({ state }) => state !== 'sending'), SETTLEMENT_GRACE_MS)

    await connector.disconnect()
    await exchange.disconnect()
    await admin.close()
    deadlines.close()
    try {
      await ledger.close()
    } finally {
      try {
        await store.close?.()
      } catch (error) {
        log.error('the store failed to close. error=%s', describeError(error))
      }
    }
  }

  return {
    start,
    stop,
    addAccount,
    removeAccount: (id) => connector.remove(accounts.get(id)),
    getPlugin: (id) => accounts.getPlugin(id),
  }
}
