import type { Asset } from '../../kit/account.js'
import { type Records, Table, type Transaction } from '../../ledger/records.js'

/** Our record of a channel. Its asset is the account's; its amounts are in the token's units. */
export interface Channel extends Asset {
  readonly chainId: string
  readonly contract: string
  readonly channelId: string
  /** Our own. */
  readonly address: string
  readonly token: string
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

interface AccountChannels {
  /** The keys of those that are not closed. */
  live: string[]
  /** The key of the one that it is paid through. */
  current?: string
  /** When its outgoing channels of the last day were made. */
  openedAtMs: number[]
}

const BY_ACCOUNT = new Table<AccountChannels>('!channel-account:')
const DAY_MS = 86_400_000

function channelsOf(transaction: Transaction, accountId: string): AccountChannels {
  const { openedAtMs = [], live = [], ...rest } = transaction.get(BY_ACCOUNT, accountId) ?? {}
  return { ...rest, live, openedAtMs: openedAtMs.filter((atMs) => atMs > Date.now() - DAY_MS) }
}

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
  const own = channelsOf(transaction, channel.accountId)
  transaction.put(BY_ACCOUNT, channel.accountId, {
    ...own,
    live: [...own.live, key],
    ...(channel.direction === 'outgoing' && { current: key, openedAtMs: [...own.openedAtMs, Date.now()] }),
  })
  transaction.put(LIVE, key, 0)
  putChannel(transaction, channel)
}

export function retireChannel(transaction: Transaction, channel: Channel): void {
  const key = keyOf(channel)
  const own = channelsOf(transaction, channel.accountId)
  transaction.put(BY_ACCOUNT, channel.accountId, { ...own, live: own.live.filter((other) => other !== key) })
  transaction.delete(LIVE, key)
  putChannel(transaction, { ...channel, state: 'closed' })
}

export const liveKeysOf = (transaction: Transaction, accountId: string): string[] =>
  channelsOf(transaction, accountId).live

export const openedInLastDay = (transaction: Transaction, accountId: string): number =>
  channelsOf(transaction, accountId).openedAtMs.length

/** The latest outgoing channel, which may have closed. Only it can have a claim outstanding. */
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
