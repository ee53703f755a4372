import type { Duplex } from 'node:stream'
import type { Accounts } from '../core/accounts.js'
import type { Agenda } from '../core/agenda.js'
import type { Alerts } from '../core/alerts.js'
import type { Cluster } from '../core/cluster.js'
import type { Connector } from '../core/connector.js'
import type { Gate } from '../core/gate.js'
import type { Asset } from '../kit/account.js'
import type { Backend } from '../kit/backend.js'
import { GuardedClient } from '../kit/guarded-client.js'
import { HttpError } from '../kit/http.js'
import type { Logger } from '../kit/logger.js'
import { quote } from '../kit/options.js'
import type { Store } from '../kit/store.js'
import type { Transport } from '../kit/transport.js'
import type { Ledger } from '../ledger/ledger.js'
import type { Records } from '../ledger/records.js'
import { Passwords } from './passwords.js'
import type { Sender } from './payment.js'
import { Payments } from './payments.js'
import { Pools } from './pools.js'
import { Receiver } from './receiver.js'
import { assetOf, isSameAsset, poolId, type Wallet, WALLET_NAME, WALLETS } from './wallet.js'

/** First segments of the public listener's paths, whether or not their feature is on, and some that callers try. */
const PUBLIC_ROUTES = new Set([
  ...['accounts', 'ilp', 'btp', 'auth', 'incoming-payments', 'outgoing-payments', 'outgoing-payment-grant', 'quotes'],
  ...['continue', 'token', 'interact', 'health', 'jwks.json', 'did.json', 'favicon.ico', 'robots.txt'],
])

export interface WalletOptions {
  readonly allowPrivateUrls: boolean
  readonly backend: unknown
  readonly defaultWallet: string
}

export interface WalletParts {
  readonly accounts: Accounts
  readonly agenda: Agenda
  readonly alerts: Alerts
  readonly backend: Backend
  readonly cluster: Cluster
  readonly connector: Connector
  readonly gate: Gate
  readonly isTracking: boolean
  readonly ledger: Ledger
  readonly store: Store
  readonly transport: Transport
  /** With no slash at the end. The empty string if there is no public listener. */
  readonly publicUrl: () => string
  readonly connectToSelf: () => Duplex
}

/** `undefined` leaves a field as it is, and `null` clears it. */
export interface WalletSettings extends Asset {
  readonly publicName?: string | null | undefined
  readonly password?: string | null | undefined
}

/** The wallets, and the services that they and Open Payments share. */
export class Wallets {
  readonly records: Records
  readonly agenda: Agenda
  readonly client: GuardedClient
  readonly passwords = new Passwords()
  readonly payments: Payments
  readonly pools: Pools
  readonly receiver: Receiver
  /** By sender: takes up its payments that were cut short. Those of any other sender are ended. */
  readonly resumers = new Map<Sender, (paymentIds: string[]) => Promise<void>>()

  constructor(
    private readonly options: WalletOptions,
    private readonly parts: WalletParts,
    log: Logger,
  ) {
    const { records } = parts.ledger
    this.records = records
    this.agenda = parts.agenda
    this.receiver = new Receiver(parts, log)
    this.pools = new Pools({ ...parts, records }, (asset, prepare) => this.receiver.receive(asset, prepare))
    const knowsPrices = options.backend !== 'one-to-one'
    this.payments = new Payments({ ...parts, records, knowsPrices, pools: this.pools }, log)
    this.client = new GuardedClient({
      allowPrivateUrls: options.allowPrivateUrls,
      transport: parts.transport,
      connectLocally: (url) =>
        this.publicUrl !== '' && url.href.startsWith(`${this.publicUrl}/`) ? parts.connectToSelf() : undefined,
    })
  }

  get publicUrl(): string {
    return this.parts.publicUrl()
  }

  urlOf(name: string): string {
    return `${this.publicUrl}/${name}`
  }

  /** The wallet that a public path belongs to, and the rest of the path. A proxy may have stripped that of `publicUrl`. */
  placeAt(path: string): { name: string; rest: string } | undefined {
    const base = new URL(this.publicUrl).pathname.replace(/\/$/, '')
    const own = path.startsWith(`${base}/`) ? path.slice(base.length) : path
    const [, segment = '', rest = ''] = /^\/(\.well-known\/pay|[^/]+)(.*?)\/?$/.exec(own) ?? []
    const name = segment === '.well-known/pay' ? this.options.defaultWallet : segment
    return segment === '' ? undefined : { name, rest }
  }

  async find(name: string): Promise<Wallet | undefined> {
    const wallet = WALLET_NAME.test(name) ? await this.records.read(WALLETS, name) : undefined
    // Another instance may have made it a moment ago.
    if (wallet !== undefined) await this.pools.follow(poolId(wallet))
    return wallet
  }

  /** Makes the wallet, or changes what can be changed of it. */
  async put(name: string, settings: WalletSettings): Promise<{ wallet: Wallet; isNew: boolean }> {
    const existing = await this.find(name)
    if (existing === undefined) {
      this.#checkName(name)
      await this.pools.ensure(settings)
      this.agenda.start()
    }
    const { publicName, password } = settings
    const passwordHash = typeof password === 'string' ? await this.passwords.hash(password) : undefined

    return this.records.transact((transaction) => {
      const stored = transaction.get(WALLETS, name)
      const wallet = stored ?? {
        name,
        ...assetOf(settings),
        createdAt: new Date().toISOString(),
        balance: 0n,
        reserved: 0n,
        historyLength: 0,
      }
      if (!isSameAsset(wallet, settings)) {
        throw new HttpError(
          409,
          `the wallet is in ${wallet.assetCode} at scale ${wallet.assetScale}, and that cannot change.`,
        )
      }
      const changed: Wallet = wallet
      if (publicName !== undefined) changed.publicName = publicName ?? undefined
      if (password !== undefined) changed.passwordHash = passwordHash
      transaction.put(WALLETS, name, changed)
      return { wallet: changed, isNew: stored === undefined }
    })
  }

  #checkName(name: string): void {
    if (!WALLET_NAME.test(name)) {
      throw new HttpError(
        400,
        "a wallet's name has at most 64 letters, digits and _ . ~ -, and starts with a letter or a digit.",
      )
    }
    if (PUBLIC_ROUTES.has(name.toLowerCase()))
      throw new HttpError(409, `the name ${quote(name)} belongs to a public route.`)
    if (this.parts.accounts.exists(name)) throw new HttpError(409, `the name ${quote(name)} belongs to an account.`)
    if (!this.parts.isTracking) throw new HttpError(409, 'wallets need the balance middleware, which is disabled.')
  }
}
