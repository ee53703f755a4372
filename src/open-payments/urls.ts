import type { Wallet } from '../wallets/wallet.js'
import type { Wallets } from '../wallets/wallets.js'
import { badRequest } from './api.js'

export type Collection = 'incoming-payments' | 'outgoing-payments' | 'quotes'

/** The wallet address under which this server is a client of others. No wallet can have its name. */
export const CLIENT_PATH = '/.well-known/open-payments-client'

/** Our public URLs, both ways. */
export class Urls {
  constructor(private readonly wallets: Wallets) {}

  get origin(): string {
    return new URL(this.wallets.publicUrl).origin
  }

  get authServer(): string {
    return `${this.origin}/auth`
  }

  of(collection: Collection, id: string): string {
    return `${this.origin}/${collection}/${id}`
  }

  /** `undefined` if the URL is not in this collection of ours. */
  idIn(collection: Collection, url: string): string | undefined {
    const [{ href }, start] = [new URL(url), this.of(collection, '')]
    return href.startsWith(start) ? href.slice(start.length) : undefined
  }

  ofWallet(name: string): string {
    return this.wallets.urlOf(name)
  }

  /** `undefined` if the URL is not shaped like that of one of our wallets. */
  walletName(url: string): string | undefined {
    const { origin, pathname } = new URL(url)
    const place = origin === this.origin ? this.wallets.placeAt(pathname) : undefined
    return place?.rest === '' ? place.name : undefined
  }

  async wallet(url: string, field: string): Promise<Wallet> {
    const wallet = await this.wallets.find(this.walletName(url) ?? '')
    if (wallet === undefined) throw badRequest(`${field}: is not a wallet address of this server.`)
    return wallet
  }
}
