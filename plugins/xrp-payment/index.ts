import type Xrpl from 'xrpl'
import { z } from 'zod'
import {
  InvalidOptionsError,
  keyOption,
  loadOptional,
  option,
  parseLenientOptions,
  type PluginServices,
} from '../../src/kit/index.js'
import { OPTIONS as SERVER_OPTIONS } from '../btp/mini-accounts.js'
import { OPTIONS as CLIENT_OPTIONS } from '../btp/options.js'
import { PluginPayment } from '../payment/index.js'
import { Lifetime } from '../payment/lifetime.js'
import { TERMS } from '../payment/server-role.js'
import { XrplConnection } from './connection.js'
import { type Payee, Payer } from './payer.js'
import { TAG_RANGE, Tags } from './tags.js'
import { Watcher } from './watcher.js'

const OPTIONS = {
  xrpServer: option
    .text()
    .refine((text) => /^wss?:\/\//.test(text) && URL.canParse(text), 'must be a ws:// or wss:// URL.'),
  secret: keyOption('an XRP Ledger seed', (text) => /^s[1-9A-HJ-NP-Za-km-z]{27,30}$/.test(text)),
  address: option.text().optional(),
  maxFeeDrops: option.integer(1, 10_000_000).default(1000),
}

const PAYEE = z.object({
  address: z.string().max(35),
  destinationTag: z.int().min(0).lt(TAG_RANGE).optional(),
})

interface Session {
  readonly xrpl: typeof Xrpl
  readonly address: string
  readonly lifetime: Lifetime
  readonly connection: XrplConnection
  readonly tags: Tags
  readonly watcher: Watcher
  readonly payer: Payer
}

/** Settles by payments on the XRP Ledger. */
export default class XrpPaymentPlugin extends PluginPayment {
  static override readonly ledgerScale = 6
  static override readonly paysOncePerId = true
  static override readonly runsInClusters = true
  readonly #options
  #current: Session | undefined

  constructor(options: Record<string, unknown>, services: PluginServices) {
    super(options, services)
    if (services.asset.assetCode !== 'XRP')
      throw new InvalidOptionsError([{ path: [], message: 'xrp-payment needs an account whose assetCode is XRP.' }])

    const isServer = String(options.role).toLowerCase() === 'server'
    const inherited = { role: true, ...(isServer ? { ...SERVER_OPTIONS, ...TERMS } : CLIENT_OPTIONS) }
    const own = Object.entries(options).filter(([key]) => !Object.hasOwn(inherited, key))
    this.#options = parseLenientOptions(OPTIONS, Object.fromEntries(own), services.log)
  }

  /** Does not wait for the server: packets flow within the account's limits while it is away. */
  async connectPayment(): Promise<void> {
    // It is CommonJS, and only some of its exports can be imported by name.
    const { default: xrpl } = await loadOptional('the xrp-payment plugin', 'xrpl', () => import('xrpl'))
    const { services } = this
    const wallet = this.#walletFrom(xrpl)
    const { address } = wallet
    const lifetime = new Lifetime(services.log)
    const connection = new XrplConnection(xrpl, this.#options.xrpServer, services.transport, lifetime)
    const tags = new Tags(address, services, lifetime)
    const payer = new Payer(wallet, BigInt(this.#options.maxFeeDrops), connection, services, lifetime)
    const watcher = new Watcher(address, connection, services, lifetime, async ({ hash, tag, drops }) => {
      const userId = await tags.userOf(tag)
      if (userId !== undefined) await this.emitAsync('money', userId, drops, hash)
    })
    this.#current = { xrpl, address, lifetime, connection, tags, watcher, payer }
    connection.start()
  }

  override disconnectPayment(): Promise<void> {
    this.#current?.lifetime.end()
    this.#current = undefined
    return Promise.resolve()
  }

  async getPaymentDetails(userId: string): Promise<Payee> {
    const { address, watcher, tags } = this.#session
    await watcher.begin()
    return { address, destinationTag: await tags.tagOf(userId) }
  }

  async sendPayment(details: unknown, amount: string, id: string): Promise<void> {
    const { xrpl, address, payer } = this.#session
    const payee = PAYEE.safeParse(details).data
    if (payee === undefined || !xrpl.isValidClassicAddress(payee.address) || payee.address === address)
      throw new Error("the peer's payment details are not another XRP Ledger address and a destination tag.")
    await payer.pay(id, payee, amount)
  }

  override async getAdminInfo(): Promise<object> {
    const session = this.#current
    const xrp = session && {
      address: session.address,
      isConnected: session.connection.isConnected,
      ...(await session.watcher.progress()),
    }
    return { ...(await super.getAdminInfo()), xrp }
  }

  get #session(): Session {
    if (this.#current === undefined) throw new Error('the plugin is disconnected.')
    return this.#current
  }

  #walletFrom(xrpl: typeof Xrpl): Xrpl.Wallet {
    const { secret, address } = this.#options
    if (!xrpl.isValidSecret(secret)) throw new Error('secret is not a valid seed.')
    if (address !== undefined && !xrpl.isValidClassicAddress(address)) throw new Error('address is not valid.')
    // The library's default would derive another address from an older seed than every other wallet does.
    const algorithm = secret.startsWith('sEd') ? xrpl.ECDSA.ed25519 : xrpl.ECDSA.secp256k1
    return xrpl.Wallet.fromSeed(secret, { algorithm, ...(address !== undefined && { masterAddress: address }) })
  }
}
