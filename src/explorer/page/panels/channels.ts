import type { Unit } from '../../shared/messages.js'
import { get } from '../api.js'
import { type Child, html } from '../dom.js'
import { whole } from '../format.js'
import { type Panel, polled } from '../panel.js'
import { type Column, table } from '../parts/table.js'
import { accountLink, chip, empty, money, mono, type Tone } from '../parts/text.js'

const ROWS = 50

type Figure = 'deposit' | 'claimed' | 'redeemed'

interface Channel extends Unit, Readonly<Record<Figure, string>> {
  readonly id: string
  readonly chainId: string
  readonly accountId: string
  readonly direction: 'outgoing' | 'incoming'
  readonly state: 'opening' | 'open' | 'closing' | 'closed'
}

interface Chain {
  readonly chainId: string
  readonly address?: string
  readonly problem?: string
}

interface Listing {
  readonly chains: readonly Chain[]
  readonly channels: readonly Channel[]
}

const STATES: Record<Channel['state'], [Tone, string]> = {
  opening: ['plain', 'Opening'],
  open: ['good', 'Open'],
  closing: ['warn', 'Closing'],
  closed: ['plain', 'Closed'],
}

const figure = (title: string, name: Figure): Column<Channel> => ({
  title,
  kind: 'number',
  cell: (channel) => money(channel[name], channel),
})

const COLUMNS: readonly Column<Channel>[] = [
  { title: 'Account', cell: ({ accountId }) => accountLink(accountId) },
  { title: 'Direction', cell: ({ direction }) => (direction === 'outgoing' ? 'We pay' : 'We are paid') },
  { title: 'Chain', cell: ({ chainId }) => chainId },
  { title: 'State', cell: ({ state }) => chip(...STATES[state]) },
  figure('Deposit', 'deposit'),
  figure('Claimed', 'claimed'),
  figure('Redeemed', 'redeemed'),
  { title: 'Id', kind: 'clip', cell: ({ id }) => html('span', { title: id }, mono(id)) },
]

const chainLine = ({ chainId, address, problem }: Chain): HTMLElement =>
  html(
    'div',
    { class: 'card-foot muted' },
    html('span', {}, `${chainId}: `, problem ?? ['our address is ', mono(address ?? '')]),
    problem === undefined ? chip('good', 'Connected') : chip('bad', 'Not connected'),
  )

const view = ({ chains, channels }: Listing): Child => [
  channels.length === 0
    ? empty('No channel is open', "One opens with an account's first settlement.")
    : table(COLUMNS, channels.slice(0, ROWS)),
  channels.length > ROWS &&
    html('div', { class: 'card-foot muted' }, `The first ${ROWS} of ${whole(channels.length)}.`),
  chains.map(chainLine),
]

const load = (): Promise<Listing> => get('../channels')

export const channels: Panel = {
  title: 'Payment channels',
  width: 'full',
  isRelevant: async () => (await load()).chains.length > 0,
  create: ({ signal }) => ({ body: polled(signal, load, view).element }),
}
