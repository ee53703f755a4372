import { z } from 'zod'
import { field, NO_ACCOUNT, type OperationGroup } from '../../kit/operation.js'
import { DEPLOYMENT, DEPOSIT, OPENING, PAGE } from './routes.js'

const { amount, asset, next, time } = field

const NO_CHANNEL = 'No channel has this id.'
const CHAIN_FAILED = 'The chain or the peer failed.'

const CHANNEL = z
  .object({
    id: z.string(),
    chainId: z.string(),
    accountId: z.string(),
    direction: z.enum(['outgoing', 'incoming']),
    counterparty: z.string().describe("The other side's address on the chain."),
    state: z.enum(['opening', 'open', 'closing', 'closed']),
    ...asset,
    deposit: amount,
    claimed: amount.describe('The highest claim.'),
    booked: amount.describe('What the books show as settled through it.'),
    redeemed: amount.describe('What the chain has paid out.'),
    disputeSeconds: z.int(),
    createdAt: time,
  })
  .meta({ id: 'Channel', description: "Its amounts and `assetScale` are the token's." })

const CHAIN = z
  .object({
    address: z.string().describe('Our own.'),
    contract: z.string(),
    token: z.string(),
    scale: asset.assetScale,
    coin: z.object(asset).describe('What fees are paid in.'),
    problem: z.string().describe('Why it cannot be reached.'),
  })
  .partial()
  .extend({ chainId: z.string() })
  .meta({ id: 'Chain', description: 'Until it has connected, it has only `chainId` and `problem`.' })

export const channelOperations: OperationGroup = {
  tag: 'Channels',
  description: 'Payment channels.',
  pathParameters: { 'channels/:id': "The channel's id." },
  operations: {
    'GET /channels': {
      id: 'listChannels',
      summary: 'The chains, and the channels that are not closed. With `all`, a page of every channel.',
      query: PAGE,
      responses: { 200: ['The lists.', z.object({ chains: z.array(CHAIN), channels: z.array(CHANNEL), next })] },
    },
    'POST /channels/deploy': {
      id: 'deployChannelContract',
      summary: 'Deploy the contract. With several chains, `chainId` is required.',
      body: DEPLOYMENT,
      responses: {
        201: ['It is deployed.', z.object({ chainId: z.string(), address: z.string() })],
        404: '`chainProviders` has no such chain.',
        409: 'The provider cannot deploy.',
        502: 'The chain failed.',
      },
    },
    'POST /channels': {
      id: 'openChannel',
      summary: "Open an account's channel ahead of its first settlement",
      body: OPENING,
      responses: {
        201: ['It is open.', CHANNEL],
        404: NO_ACCOUNT,
        409: 'The account has no chain, or has an open channel.',
        502: CHAIN_FAILED,
      },
    },
    'POST /channels/:id/deposit': {
      id: 'depositInChannel',
      summary: 'Add to the deposit of a channel',
      body: DEPOSIT,
      responses: {
        200: ['It is deposited.', CHANNEL],
        404: NO_CHANNEL,
        409: 'The channel is not open, or not outgoing.',
        502: CHAIN_FAILED,
      },
    },
    'POST /channels/:id/close': {
      id: 'closeChannel',
      summary: 'Begin to close a channel',
      responses: { 200: ['It is closing or closed.', CHANNEL], 404: NO_CHANNEL, 502: CHAIN_FAILED },
    },
  },
}
