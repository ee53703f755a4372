// Chooses between the two forms of the ledger, by whether the store can be shared.
import { announcingStore } from './cluster/announcing-store.js'
import { SharedCluster } from './cluster/index.js'
import type { Config } from './config/index.js'
import type { Accounts } from './core/accounts.js'
import type { Alerts } from './core/alerts.js'
import { Alone, type Cluster } from './core/cluster.js'
import type { Elsewhere } from './core/link.js'
import type { Deadlines } from './kit/deadlines.js'
import type { SharedStore } from './kit/shared-store.js'
import type { Store } from './kit/store.js'
import type { Ledger } from './ledger/ledger.js'
import { LocalLedger } from './ledger/local-ledger.js'
import { SharedLedger } from './ledger/shared/ledger.js'
import type { CreateLog } from './logging.js'

export interface Books {
  readonly cluster: Cluster
  readonly elsewhere: (accountId: string) => Elsewhere | undefined
  readonly ledger: Ledger
  readonly store: Store
}

const isShared = (store: Store): store is SharedStore => typeof (store as Partial<SharedStore>).round === 'function'

export function createBooks(
  config: Config,
  store: Store,
  parts: { readonly accounts: Accounts; readonly alerts: Alerts; readonly deadlines: Deadlines },
  createLog: CreateLog,
): Books {
  if (!isShared(store)) {
    return {
      store,
      cluster: new Alone(),
      elsewhere: () => undefined,
      ledger: new LocalLedger(store, parts.deadlines, createLog('ledger')),
    }
  }
  const ledger = new SharedLedger(
    store,
    parts.deadlines,
    config.maxHoldTime + config.minMessageWindow,
    createLog('ledger'),
  )
  const cluster = new SharedCluster(config, { ...parts, store, journal: ledger.journal }, createLog('cluster'))
  return {
    cluster,
    ledger,
    store: announcingStore(store, ledger.journal),
    elsewhere: (id) => cluster.relay.elsewhere(id),
  }
}
