import { setTimeout as sleep } from 'node:timers/promises'
import { z } from 'zod'
import { MAX_AMOUNT } from '../kit/amount.js'
import { type AdminRequest, type AdminRoute, Answer, HttpError } from '../kit/http.js'
import { defineValue, option } from '../kit/option-values.js'
import { parseOptions, quote } from '../kit/options.js'
import { spspUrl } from '../kit/spsp.js'
import { actOnce } from './idempotency.js'
import { beginPayment, Disowned, type Payment, paymentIn, PAYMENTS } from './payment.js'
import type { SpspPayments } from './spsp-payments.js'
import { fund, InsufficientFunds, readHistory, requireWallet, type Wallet, WALLETS } from './wallet.js'
import type { Wallets } from './wallets.js'

const DEFAULT_SLIPPAGE = 0.01
const POLL_INTERVAL_MS = 100
const AMOUNT = /^[1-9]\d{0,19}$/

const amount = defineValue({
  kind: 'text',
  label: 'amount',
  json: { type: 'string', pattern: AMOUNT.source },
  expected: `a whole number from 1 to ${MAX_AMOUNT}, such as "100"`,
  read(given) {
    const text = typeof given === 'string' || Number.isSafeInteger(given) ? String(given) : ''
    return AMOUNT.test(text) && BigInt(text) <= MAX_AMOUNT ? BigInt(text) : undefined
  },
})

const textOf = (longest: number): z.ZodType<string> =>
  z.string().refine((text) => text.length > 0 && text.length <= longest, `must have 1 to ${longest} characters.`)

export const WALLET = option.object({
  assetCode: option.text().refine((code) => /^[\w-]{1,32}$/.test(code), 'must be 1 to 32 letters, digits, _ or -.'),
  assetScale: option.integer(0, 255),
  publicName: textOf(200).nullish(),
  password: textOf(1024).nullish(),
})
export const FUNDING = option.object({ amount })
export const PAYMENT = option.object({
  receiver: option.text().refine((text) => text.length <= 2048, 'must have at most 2048 characters.'),
  amount,
  slippage: option.number(0, 1).default(DEFAULT_SLIPPAGE),
})
const limit = option.integer(1, 1000).default(100)
export const WALLET_PAGE = option.object({ after: option.text().optional(), limit })
export const HISTORY_PAGE = option.object({ before: option.integer(1, Number.MAX_SAFE_INTEGER).optional(), limit })

function describePayment(payment: Payment): object {
  const { id, state, receiver, amount, sent, delivered, deliveredAsset, error, unconfirmed, createdAt } = payment
  const doubt = state !== 'sending' && unconfirmed > 0n ? { unconfirmed } : {}
  return { id, state, receiver, amount, sent, delivered, deliveredAsset, ...doubt, error, createdAt }
}

function unlessDisowned(error: unknown): undefined {
  if (!(error instanceof Disowned)) throw error
}

export function walletRoutes(wallets: Wallets, spsp: SpspPayments): AdminRoute[] {
  const { records } = wallets
  const find = async ({ parameter }: AdminRequest): Promise<Wallet> =>
    requireWallet(await wallets.find(parameter('name')), parameter('name'))

  const describe = ({ name, publicName, assetCode, assetScale, balance, reserved, createdAt }: Wallet): object => {
    const url = wallets.publicUrl === '' ? undefined : wallets.urlOf(name)
    return { name, url, publicName, assetCode, assetScale, balance, reserved, createdAt }
  }

  const funding = (kind: 'deposits' | 'withdrawals', sign: bigint): AdminRoute => ({
    method: 'POST',
    path: `/wallets/:name/${kind}`,
    handle({ parameter, header, body }) {
      const { amount } = parseOptions(FUNDING, body)
      const request = { wallet: parameter('name'), key: header('Idempotency-Key'), content: [kind, amount] }
      return records.transact((transaction) =>
        actOnce(transaction, request, () => describe(fund(transaction, request.wallet, sign * amount))),
      )
    },
  })

  async function pay({ parameter, header, body }: AdminRequest): Promise<object> {
    const { receiver, amount, slippage } = parseOptions(PAYMENT, body)
    const url = spspUrl(receiver)
    if (url === undefined)
      throw new HttpError(400, 'receiver: must be a payment pointer, such as $wallet.example/alice, or an SPSP URL.')
    // It would be kept in the wallet's history.
    if (url.username + url.password !== '') throw new HttpError(400, 'receiver: must hold no user name or password.')
    if (wallets.payments.isStopping) throw new HttpError(503, 'the connector is shutting down.')
    const wallet = parameter('name')
    const request = { wallet, key: header('Idempotency-Key'), content: ['payments', receiver, amount, slippage] }

    const { payment, isNew } = await records.transact((transaction) => {
      let begun: Payment | undefined
      const id = actOnce(
        transaction,
        request,
        () =>
          (begun = beginPayment(transaction, wallets.payments.claimFor('spsp'), { wallet, receiver, amount, fee: 0n }))
            .id,
      )
      return { payment: paymentIn(transaction, id), isNew: begun !== undefined }
    })
    const ending = isNew ? spsp.send(payment, url, slippage) : spsp.ending(payment.id)
    if (/\brespond-async\b/.test(header('Prefer'))) {
      ending?.catch(() => undefined)
      return new Answer(202, describePayment(payment))
    }
    return describePayment((await ending?.catch(unlessDisowned)) ?? (await whenEnded(payment.id)))
  }

  /** Another instance may be sending it. */
  async function whenEnded(id: string): Promise<Payment> {
    for (;;) {
      const payment = await records.transact((transaction) => paymentIn(transaction, id))
      if (payment.state !== 'sending' || wallets.payments.isStopping) return payment
      await sleep(POLL_INTERVAL_MS)
    }
  }

  return [
    {
      method: 'GET',
      path: '/wallets',
      async handle({ query }) {
        const { after, limit } = parseOptions(WALLET_PAGE, query)
        const found = await records.list(WALLETS, { after, limit: limit + 1 })
        const page = found.slice(0, limit)
        return {
          wallets: page.map(([, wallet]) => describe(wallet)),
          next: found.length > limit ? page.at(-1)?.[0] : undefined,
        }
      },
    },
    { method: 'GET', path: '/wallets/:name', handle: async (request) => describe(await find(request)) },
    {
      method: 'PUT',
      path: '/wallets/:name',
      async handle({ parameter, body }) {
        const { wallet, isNew } = await wallets.put(parameter('name'), parseOptions(WALLET, body))
        return new Answer(isNew ? 201 : 200, describe(wallet))
      },
    },
    {
      method: 'GET',
      path: '/wallets/:name/history',
      handle: async (request) => ({
        history: await readHistory(records, (await find(request)).name, parseOptions(HISTORY_PAGE, request.query)),
      }),
    },
    funding('deposits', 1n),
    funding('withdrawals', -1n),
    {
      method: 'POST',
      path: '/wallets/:name/payments',
      handle: (request) =>
        pay(request).catch((error: unknown) => {
          if (!(error instanceof InsufficientFunds)) throw error
          return new Answer(error.status, { state: 'failed', sent: 0n, delivered: 0n, error: error.message })
        }),
    },
    {
      method: 'GET',
      path: '/wallets/:name/payments/:id',
      async handle({ parameter }) {
        const payment = await records.read(PAYMENTS, parameter('id'))
        if (payment?.wallet === parameter('name')) return describePayment(payment)
        throw new HttpError(404, `the wallet has no payment with the id ${quote(parameter('id'))}.`)
      },
    },
  ]
}
