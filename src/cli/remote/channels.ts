import type { Asset } from '../../kit/account.js'
import { inUnits } from '../../kit/amount.js'
import type { AdminClient } from './client.js'
import type { RemoteAction, Report } from './command.js'
import { type Column, fields, table } from './format.js'

const PAGE_SIZE = 1000

type Figure = 'deposit' | 'claimed' | 'redeemed'
type Channel = Asset &
  Readonly<Record<Figure | 'id' | 'chainId' | 'accountId' | 'direction' | 'counterparty' | 'state', string>>

interface Chain {
  readonly chainId: string
  readonly address?: string
  readonly problem?: string
}

interface Listing {
  readonly chains: readonly Chain[]
  readonly channels: readonly Channel[]
  readonly next?: string
}

const figure = (name: Figure): Column<Channel> => ({
  title: name.toUpperCase(),
  cell: (channel) => inUnits(channel[name], channel.assetScale),
  alignRight: true,
})

const CHAIN_COLUMNS: readonly Column<Chain>[] = [
  { title: 'CHAIN', cell: ({ chainId }) => chainId },
  { title: 'OUR ADDRESS', cell: ({ address }) => address ?? 'unknown' },
  { title: 'STATE', cell: ({ problem }) => problem ?? 'ok' },
]

const CHANNEL_COLUMNS: readonly Column<Channel>[] = [
  { title: 'ACCOUNT', cell: ({ accountId }) => accountId },
  { title: 'CHAIN', cell: ({ chainId }) => chainId },
  { title: 'DIRECTION', cell: ({ direction }) => direction },
  { title: 'STATE', cell: ({ state }) => state },
  { title: 'ASSET', cell: ({ assetCode }) => assetCode },
  figure('deposit'),
  figure('claimed'),
  figure('redeemed'),
  { title: 'CHANNEL', cell: ({ id }) => id },
]

const pathOf = (channelId: string, action: string): string => `/channels/${encodeURIComponent(channelId)}/${action}`

function reportOn(channel: Channel): Report {
  const money = (name: Figure): string => `${inUnits(channel[name], channel.assetScale)} ${channel.assetCode}`
  return {
    json: channel,
    lines: fields({
      Channel: channel.id,
      Chain: channel.chainId,
      Account: channel.accountId,
      [channel.direction === 'outgoing' ? 'Payee' : 'Payer']: channel.counterparty,
      State: channel.state,
      Deposit: money('deposit'),
      Claimed: money('claimed'),
      Redeemed: money('redeemed'),
    }),
  }
}

async function listChannels(node: AdminClient, all: boolean): Promise<Listing> {
  const channels: Channel[] = []
  for (let after: string | undefined; ;) {
    const page = await node.get<Listing>('/channels', { query: { all: `${all}`, limit: PAGE_SIZE, after } })
    channels.push(...page.channels)
    after = page.next
    if (after === undefined) return { chains: page.chains, channels }
  }
}

export const list: RemoteAction<{ all?: boolean }> = async ({ node, options: { all = false } }) => {
  const listing = await listChannels(node, all)
  const { chains, channels } = listing
  const chainLines = chains.length === 0 ? ['The node has no chainProviders.'] : table(chains, CHAIN_COLUMNS)
  const channelLines = channels.length === 0 ? ['No channels.'] : table(channels, CHANNEL_COLUMNS)
  return { json: listing, lines: [...chainLines, '', ...channelLines] }
}

export const deploy: RemoteAction = async ({ node, operands: [chainId] }) => {
  const deployed = await node.post<{ chainId: string; address: string }>('/channels/deploy', { chainId })
  return {
    json: deployed,
    lines: [
      ...fields({ Chain: deployed.chainId, Contract: deployed.address }),
      '',
      "Put this address in the chain's entry of chainProviders, here and at each peer, and restart.",
    ],
  }
}

export const open: RemoteAction = async ({ node, operands: [accountId, deposit] }) =>
  reportOn(await node.post('/channels', { accountId, deposit }))

export const deposit: RemoteAction = async ({ node, operands: [channelId = '', amount] }) =>
  reportOn(await node.post(pathOf(channelId, 'deposit'), { amount }))

export const close: RemoteAction = async ({ node, operands: [channelId = ''] }) => {
  const channel = await node.post<Channel>(pathOf(channelId, 'close'), {})
  const { json, lines } = reportOn(channel)
  const sequel =
    channel.state === 'closed' ? [] : ['', 'The node sees to the rest. Follow it with: channels list --all']
  return { json, lines: [...lines, ...sequel] }
}
