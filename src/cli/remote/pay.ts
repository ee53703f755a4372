import { randomUUID } from 'node:crypto'
import { setTimeout as sleep } from 'node:timers/promises'
import type { Asset } from '../../kit/account.js'
import { describeError, propertyOf } from '../../kit/errors.js'
import { inUnits } from '../../kit/amount.js'
import type { RemoteAction } from './command.js'
import { fields } from './format.js'

const POLL_INTERVAL_MS = 100
const PROGRESS_INTERVAL_MS = 500

interface Options {
  readonly from: string
  readonly slippage?: string
  readonly idempotencyKey?: string
}

interface Payment {
  readonly id?: string
  readonly state?: 'sending' | 'completed' | 'failed'
  readonly sent: string
  readonly delivered: string
  readonly deliveredAsset?: Asset
  readonly unconfirmed?: string
  readonly error?: string
}

const shown = (amount: string, asset: Asset | undefined): string =>
  asset === undefined ? amount : `${inUnits(amount, asset.assetScale)} ${asset.assetCode}`

export const pay: RemoteAction<Options> = async ({ node, options, operands: [receiver, amount = ''], progress }) => {
  if (!/^\d+$/.test(amount))
    throw new Error("the amount must be a whole number of the asset's smallest unit: at scale 2, 1.50 is 150.")
  const { from, slippage, idempotencyKey = randomUUID() } = options
  const path = `/wallets/${encodeURIComponent(from)}`
  const wallet = await node.get<Asset>(path)

  progress(
    `Paying ${shown(amount, wallet)} from ${from}. To ask again without paying twice, add --idempotency-key ${idempotencyKey}`,
  )
  const headers = { 'idempotency-key': idempotencyKey, prefer: 'respond-async' }
  // With --json, this is the only place where a key that we made up is shown.
  const adviseRetry = (cause: unknown): never => {
    const advice = `To learn the outcome without paying twice, run it again with --idempotency-key ${idempotencyKey}`
    throw new Error(`${describeError(cause)} ${advice}`, { cause })
  }
  let payment = await node
    .post<Payment>(`${path}/payments`, { receiver, amount, slippage }, { headers, tolerate: 409 })
    .catch((error: unknown) => {
      // A refusal has no cause, and leaves no doubt.
      if (propertyOf(error, 'cause') === undefined) throw error
      return adviseRetry(error)
    })
  if (payment.state === undefined) throw new Error(`the node refused (409): ${payment.error ?? ''}`)

  for (let sentBefore = '0', quietUntilMs = 0; payment.state === 'sending';) {
    if (payment.sent !== sentBefore && Date.now() >= quietUntilMs) {
      const percent = (BigInt(payment.sent) * 100n) / BigInt(amount)
      progress(
        `${`${percent}`.padStart(3)}%  sent ${shown(payment.sent, wallet)}, delivered ${shown(payment.delivered, payment.deliveredAsset)}`,
      )
      sentBefore = payment.sent
      quietUntilMs = Date.now() + PROGRESS_INTERVAL_MS
    }
    await sleep(POLL_INTERVAL_MS)
    payment = await node.get<Payment>(`${path}/payments/${payment.id ?? ''}`).catch(adviseRetry)
  }

  return {
    json: payment,
    lines: fields({
      Outcome: payment.error === undefined ? payment.state : `failed: ${payment.error}`,
      Sent: shown(payment.sent, wallet),
      Delivered: shown(payment.delivered, payment.deliveredAsset),
      Unconfirmed: payment.unconfirmed && shown(payment.unconfirmed, wallet),
    }),
    hasFailed: payment.state !== 'completed',
  }
}
