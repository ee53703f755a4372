import type { Accounts } from '../../core/accounts.js'
import { parseAmount } from '../../kit/amount.js'
import { describeError } from '../../kit/errors.js'
import { type AdminRoute, Answer, HttpError } from '../../kit/http.js'
import { defineValue, option } from '../../kit/option-values.js'
import { parseOptions, quote } from '../../kit/options.js'
import type { Records } from '../../ledger/records.js'
import type { Chain } from './chain.js'
import { type Channel, CHANNELS, liveChannels } from './channel.js'
import type { Channels } from './channels.js'

const amount = defineValue({
  kind: 'text',
  label: 'amount',
  json: { type: 'string', pattern: '^\\d+$' },
  expected: 'a whole number above 0 of the token\'s smallest unit, such as "1000000"',
  read: (given) => (parseAmount(given) === 0n ? undefined : parseAmount(given)),
})

export const PAGE = option.object({
  all: option.boolean().default(false),
  after: option.text().optional(),
  limit: option.integer(1, 1000).default(100),
})
export const OPENING = option.object({ accountId: option.text(), deposit: amount.optional() })
export const DEPOSIT = option.object({ amount })
export const DEPLOYMENT = option.object({ chainId: option.text().optional() }).prefault({})

function describe(channel: Channel): object {
  const { channelId, chainId, accountId, direction, counterparty, state, assetCode, tokenScale } = channel
  const { deposit, claimed, booked, redeemed, disputeSeconds, createdAt } = channel
  return {
    id: channelId,
    chainId,
    accountId,
    direction,
    counterparty,
    state,
    assetCode,
    assetScale: tokenScale,
    deposit,
    claimed,
    booked,
    redeemed,
    disputeSeconds,
    createdAt,
  }
}

const describeChain = ({ id, terms, problem }: Chain): object => ({ chainId: id, ...terms, problem })

/** Whatever else goes wrong is the chain's or the peer's doing. */
function blameChain(error: unknown): never {
  throw error instanceof HttpError ? error : new HttpError(502, describeError(error))
}

export function channelRoutes(channels: Channels, accounts: Accounts, records: Records): AdminRoute[] {
  async function deploy(chainId: string | undefined): Promise<object> {
    const matching = channels.chains.filter(({ id }) => id === (chainId ?? id))
    const [chain] = matching
    if (chain === undefined)
      throw new HttpError(404, `chainProviders has no ${chainId === undefined ? 'entry' : quote(chainId)}.`)
    if (matching.length > 1) throw new HttpError(400, 'chainId: is required, since there are several chains.')
    if (chain.provider.deploy === undefined)
      throw new HttpError(409, `the provider of ${chain.id} cannot deploy its contract.`)
    return { chainId: chain.id, address: await chain.provider.deploy().catch(blameChain) }
  }

  return [
    {
      method: 'GET',
      path: '/channels',
      async handle({ query }) {
        const { all, after, limit } = parseOptions(PAGE, query)
        const chains = channels.chains.map(describeChain)
        if (!all) return { chains, channels: (await liveChannels(records)).map(describe) }
        const found = await records.list(CHANNELS, { after, limit: limit + 1 })
        return {
          chains,
          channels: found.slice(0, limit).map(([, channel]) => describe(channel)),
          next: found[limit] && found[limit - 1]?.[0],
        }
      },
    },
    {
      method: 'POST',
      path: '/channels/deploy',
      isBodyOptional: true,
      handle: async ({ body }) => new Answer(201, await deploy(parseOptions(DEPLOYMENT, body).chainId)),
    },
    {
      method: 'POST',
      path: '/channels',
      async handle({ body }) {
        const { accountId, deposit } = parseOptions(OPENING, body)
        return new Answer(201, describe(await channels.open(accounts.get(accountId), deposit).catch(blameChain)))
      },
    },
    {
      method: 'POST',
      path: '/channels/:id/deposit',
      handle: async ({ parameter, body }) =>
        describe(await channels.deposit(parameter('id'), parseOptions(DEPOSIT, body).amount).catch(blameChain)),
    },
    {
      method: 'POST',
      path: '/channels/:id/close',
      isBodyOptional: true,
      handle: async ({ parameter }) => describe(await channels.close(parameter('id')).catch(blameChain)),
    },
  ]
}
