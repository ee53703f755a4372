import { z } from 'zod'
import { field, NO_WALLET, type Operation, type OperationGroup } from '../kit/operation.js'
import { FUNDING, HISTORY_PAGE, PAYMENT, WALLET as SETTINGS, WALLET_PAGE } from './routes.js'

const { amount, asset, next, time } = field

const ONCE = { 'Idempotency-Key': 'A repeat with the same key acts no more, for 30 days. At most 255 characters.' }

const WALLET = z
  .object({
    name: z.string(),
    url: z.string().optional().describe('Its wallet address, if there is a public listener.'),
    publicName: z.string().optional(),
    ...asset,
    balance: amount.describe('What can be spent.'),
    reserved: amount.describe('Set aside for payments that are under way.'),
    createdAt: time,
  })
  .meta({ id: 'Wallet' })

const WALLET_PAYMENT = z
  .object({
    id: z.string(),
    state: z.enum(['sending', 'completed', 'failed']),
    receiver: z.string(),
    amount,
    sent: amount,
    delivered: amount.describe('In `deliveredAsset`.'),
    deliveredAsset: z.object(asset).optional(),
    unconfirmed: amount.optional().describe('Carried by packets that may have arrived, although no Fulfill has.'),
    error: z.string().optional(),
    createdAt: time,
  })
  .meta({ id: 'WalletPayment' })

const ENTRY = z
  .object({
    ...WALLET_PAYMENT.pick({ state: true, receiver: true, delivered: true, deliveredAsset: true, error: true }).shape,
    paymentId: z.string(),
    fee: amount,
    incomingPayment: z.string().describe('The id of the incoming payment that received it.'),
  })
  .partial()
  .extend({
    sequence: z.int(),
    at: time,
    type: z.enum(['deposit', 'withdrawal', 'sent', 'received']),
    amount: amount.describe('Negative for money that left.'),
  })
  .meta({ id: 'WalletEntry' })

const REFUSED_PAYMENT = WALLET_PAYMENT.pick({ state: true, sent: true, delivered: true })
  .partial()
  .extend({ error: z.string() })

const funding = (id: string, summary: string, conflict: string): Operation => ({
  id,
  summary,
  headers: ONCE,
  body: FUNDING,
  responses: { 200: ['It is stored.', WALLET], 404: NO_WALLET, 409: conflict },
})

export const walletOperations: OperationGroup = {
  tag: 'Wallets',
  description: 'Balances that the connector keeps for others.',
  pathParameters: { 'wallets/:name': "The wallet's name.", 'payments/:id': "The payment's id." },
  operations: {
    'GET /wallets': {
      id: 'listWallets',
      summary: 'A page of wallets',
      query: WALLET_PAGE,
      responses: { 200: ['In the order of their names.', z.object({ wallets: z.array(WALLET), next })] },
    },
    'GET /wallets/:name': {
      id: 'getWallet',
      summary: 'One wallet',
      responses: { 200: ['The wallet.', WALLET], 404: NO_WALLET },
    },
    'PUT /wallets/:name': {
      id: 'putWallet',
      summary: 'Make a wallet, or change its `publicName` or `password`. `null` removes either.',
      body: SETTINGS,
      responses: {
        200: ['It is changed.', WALLET],
        201: ['It is new.', WALLET],
        409: 'The wallet is in another asset, or the name belongs to an account or a public route.',
      },
    },
    'GET /wallets/:name/history': {
      id: 'listWalletHistory',
      summary: "A wallet's history. `before` is a `sequence`.",
      query: HISTORY_PAGE,
      responses: { 200: ['Newest first.', z.object({ history: z.array(ENTRY) })], 404: NO_WALLET },
    },
    'POST /wallets/:name/deposits': funding(
      'depositInWallet',
      'Book money that the operator has taken in for the wallet',
      'The key was used for another request.',
    ),
    'POST /wallets/:name/withdrawals': funding(
      'withdrawFromWallet',
      'Book money that the operator has paid out',
      'The wallet has too little, or the key was used for another request.',
    ),
    'POST /wallets/:name/payments': {
      id: 'payFromWallet',
      summary: 'Pay a payment pointer or an SPSP URL',
      headers: { ...ONCE, Prefer: '`respond-async` answers at once, without waiting for the payment to end.' },
      body: PAYMENT,
      responses: {
        200: ['It has ended: see `state`.', WALLET_PAYMENT],
        202: ['It has begun.', WALLET_PAYMENT],
        404: NO_WALLET,
        409: ['The wallet has too little, or the key was used for another request.', REFUSED_PAYMENT],
      },
    },
    'GET /wallets/:name/payments/:id': {
      id: 'getWalletPayment',
      summary: 'One payment from the wallet',
      responses: { 200: ['The payment.', WALLET_PAYMENT], 404: 'The wallet has no payment with this id.' },
    },
  },
}
