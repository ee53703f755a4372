import type { Account } from '../core/account.js'
import type { Accounts } from '../core/accounts.js'
import type { Agenda } from '../core/agenda.js'
import type { Alerts } from '../core/alerts.js'
import type { Cluster } from '../core/cluster.js'
import type { Feature } from '../core/feature.js'
import type { Metrics } from '../core/metrics.js'
import type { PeerProtocols } from '../core/peer-protocols.js'
import type { Deadlines } from '../kit/deadlines.js'
import type { Logger } from '../kit/logger.js'
import type { Transport } from '../kit/transport.js'
import type { Ledger } from '../ledger/ledger.js'
import type { Chain } from './channels/chain.js'
import { Channels } from './channels/channels.js'
import { resolveClaim } from './channels/payer.js'
import { channelRoutes } from './channels/routes.js'
import { Credits } from './credits.js'
import { type CallbackOptions, CallbackServer } from './engine/callbacks.js'
import { Engines } from './engine/engines.js'
import { receiveMessages } from './messages.js'
import { type MethodFinder, pluginMethod } from './method.js'
import { OpenSettlements, SETTLEMENTS } from './open-settlements.js'
import { settlementRoutes } from './routes.js'
import { Settlements } from './settlements.js'
import { SettlementTriggers } from './triggers.js'

interface Parts {
  readonly accounts: Accounts
  readonly agenda: Agenda
  readonly alerts: Alerts
  readonly chains: readonly Chain[]
  readonly cluster: Cluster
  readonly deadlines: Deadlines
  readonly ledger: Ledger
  readonly metrics: Metrics
  readonly peerProtocols: PeerProtocols
  readonly transport: Transport
  readonly isTracking: boolean
}

export interface SettlementFeature extends Feature {
  readonly credits: Credits
  /** A settlement that a middleware asks for. */
  pay(account: Account, amount: bigint): Promise<void>
}

/** Pays and is paid: through an account's engine, its chain or its plugin. */
export function settlementFeature(
  options: CallbackOptions,
  parts: Parts,
  createLog: (component: string) => Logger,
): SettlementFeature {
  const { accounts, chains, cluster, ledger, metrics, peerProtocols, isTracking } = parts
  const log = createLog('settlement')
  const credits = new Credits(ledger.records, log)
  const methodFor: MethodFinder = (account) =>
    engines.methodFor(account) ?? channels.methodFor(account) ?? pluginMethod(account)
  const open = new OpenSettlements(ledger, parts.alerts, log)
  const settlements = new Settlements({ ...parts, open, methodFor, onResolved: resolveClaim }, log)
  const triggers = new SettlementTriggers(accounts, ledger, settlements, open, methodFor)

  const callbacks = new CallbackServer(options, { ...parts, credits }, log)
  const mayDelete = (id: string): boolean => cluster.isLeading && open.of(id).length === 0
  const openListener = (): Promise<void> => {
    // It sweeps the idempotency keys that come in there.
    parts.agenda.start()
    return callbacks.open()
  }
  const engines: Engines = new Engines({ ...parts, mayDelete, openListener }, log)
  const channels: Channels = new Channels(
    chains,
    { ...parts, credits, onConnected: () => triggers.checkAll() },
    createLog,
  )
  receiveMessages(peerProtocols, (account) =>
    account.info.settlementEngine ? engines.relay : channels.handlerFor(account),
  )

  cluster.onLead(async (term) => {
    await settlements.lead(term)
    triggers.checkAll()
  })
  cluster.watch(SETTLEMENTS.prefix, (id) => open.follow(id))
  const pay = cluster.atLeader('settle', async ([id, amount]: [string, bigint]) => {
    const account = accounts.get(id)
    await (isTracking ? settlements.send(account, amount) : account.handlers.outgoingMoney(amount))
  })
  const routes = [...settlementRoutes(settlements, open, ledger), ...channelRoutes(channels, accounts, ledger.records)]

  metrics.addGauge('settlements_unresolved', 'Settlements whose outcome is unknown', [], () => [
    [{}, open.list().filter(({ state }) => state === 'unknown').length],
  ])

  return {
    credits,
    routes: routes.map((route) => ({ ...route, isForLeader: true })),
    health: () => ({
      ...(engines.isInUse && { settlementEngines: engines.problem ?? 'ok' }),
      ...Object.fromEntries(chains.map(({ id, problem }) => [id, problem ?? 'ok'])),
    }),
    pay: (account, amount) => pay([account.id, amount]),

    async start() {
      engines.track()
      // A port in use stops start-up. Later, when the first engine comes by the admin API, it is tried until it is free.
      if (engines.isInUse) await openListener()
      await channels.start()
      if (isTracking) triggers.start()
    },

    async stop() {
      triggers.stop()
      await Promise.all([engines.stop(), channels.stop(), callbacks.close()])
    },
  }
}
