import type { Asset } from '../../kit/account.js'
import { type Records, Table, type Transaction } from '../../ledger/records.js'

/** Our record of a channel. Its asset is the account's; its amounts are in the token's units. */
export interface Channel extends Asset {
  readonly chainId: string
  readonly contract: string
  readonly channelId: string
  readonly tokenScale: number
  readonly accountId: string
  readonly direction: 'outgoing' | 'incoming'
  /** The other side's address. */
  readonly counterparty: string
  readonly disputeSeconds: number
  readonly createdAt: string
  /** Of an outgoing channel: what its provider needs to open it. */
  readonly seed?: string
  /** `closing` is for good: nothing more is signed or credited. */
  state: 'opening' | 'open' | 'closing' | 'closed'
  /** These two are as last seen on the chain. */
  deposit: bigint
  redeemed: bigint
  /** The total that our books show as settled through it. */
  booked: bigint
  /** The highest claim. Of an outgoing channel, it is above `booked` until the payee has acknowledged it. */
  claimed: bigint
  signature?: string | undefined
  /** The settlement that such a claim is for. */
  settlementId?: string | undefined
}

export const CHANNELS = new Table<Channel>('!channel:', ['deposit', 'redeemed', 'booked', 'claimed'])
/** The channels that are not closed, under the same keys. */
const LIVE = new Table<0>('!channel-live:')
/** By account: the keys of its channels that are not closed, and of the one that it is paid through. */
const BY_ACCOUNT = new Table<{ live: string[]; current?: string | undefined }>('!channel-account:')

export const keyOf = ({ chainId, channelId }: Pick<Channel, 'chainId' | 'channelId'>): string =>
  `${chainId}/${channelId}`

export function channelIn(transaction: Transaction, key: string): Channel {
  const channel = transaction.get(CHANNELS, key)
  if (channel === undefined) throw new Error(`the channel ${key} is not in the store.`)
  return channel
}

export const putChannel = (transaction: Transaction, channel: Channel): void =>
  transaction.put(CHANNELS, keyOf(channel), channel)

export function addChannel(transaction: Transaction, channel: Channel): void {
  const key = keyOf(channel)
  const { live = [], current } = transaction.get(BY_ACCOUNT, channel.accountId) ?? {}
  transaction.put(BY_ACCOUNT, channel.accountId, {
    live: [...live, key],
    current: channel.direction === 'outgoing' ? key : current,
  })
  transaction.put(LIVE, key, 0)
  putChannel(transaction, channel)
}

export function retireChannel(transaction: Transaction, channel: Channel): void {
  const key = keyOf(channel)
  const { live = [], current } = transaction.get(BY_ACCOUNT, channel.accountId) ?? {}
  transaction.put(BY_ACCOUNT, channel.accountId, { live: live.filter((other) => other !== key), current })
  transaction.delete(LIVE, key)
  putChannel(transaction, { ...channel, state: 'closed' })
}

export const liveKeysOf = (transaction: Transaction, accountId: string): string[] =>
  transaction.get(BY_ACCOUNT, accountId)?.live ?? []

/** The latest outgoing channel, which may have closed. */
export function currentChannel(transaction: Transaction, accountId: string): Channel | undefined {
  const key = transaction.get(BY_ACCOUNT, accountId)?.current
  return key === undefined ? undefined : channelIn(transaction, key)
}

/** Without a chain, those of all. */
export async function liveChannels(records: Records, chainId?: string): Promise<Channel[]> {
  const keys = await records.list(LIVE, { prefix: chainId === undefined ? '' : `${chainId}/` })
  const channels = await Promise.all(keys.map(([key]) => records.read(CHANNELS, key)))
  return channels.filter((channel) => channel !== undefined)
}
