import { z } from 'zod'
import type { Asset } from '../../kit/account.js'
import { isAddress } from '../../kit/address.js'
import { FetchError } from '../../kit/fetch-error.js'
import type { StreamDestination } from '../../kit/spsp.js'
import { PaymentFailure } from '../../wallets/payment.js'
import type { Payee } from '../../wallets/payments.js'
import { assetOf, isSameAsset } from '../../wallets/wallet.js'
import { amountField } from '../api.js'
import { type IncomingPayments, isOpen } from '../resources/incoming.js'
import type { Urls } from '../urls.js'
import { type RemoteServers, unusableReply } from './remote.js'

const ILP_METHOD = z.object({
  type: z.literal('ilp'),
  ilpAddress: z.string().refine((address) => isAddress(address) && !address.startsWith('peer.')),
  sharedSecret: z.string().regex(/^[\w+/-]{43}=?$/),
})

const REMOTE_PAYMENT = z
  .object({
    completed: z.boolean(),
    incomingAmount: amountField.optional(),
    receivedAmount: amountField,
    expiresAt: z.string().transform(Date.parse).pipe(z.number()).optional(),
    methods: z.array(z.unknown()).default([]),
  })
  .refine(({ incomingAmount, receivedAmount }) => isSameAsset(incomingAmount ?? receivedAmount, receivedAmount))

/** An incoming payment, as its sender needs to know it. */
export interface Receiver {
  readonly asset: Asset
  readonly received: bigint
  /** What it still takes, if it has an amount. */
  readonly due: bigint | undefined
  readonly expiresAtMs: number
  readonly isCompleted: boolean
  readonly stream: StreamDestination | undefined
}

/** How to pay it. Throws `PaymentFailure` if it takes no money. */
export function payeeOf({ asset, due = 1n, expiresAtMs, isCompleted, stream }: Receiver): Payee {
  if (isCompleted || due <= 0n) throw new PaymentFailure('the incoming payment is complete already.')
  if (Date.now() >= expiresAtMs) throw new PaymentFailure('the incoming payment has expired.')
  if (stream === undefined) throw new PaymentFailure('the incoming payment offers no way to pay it over ILP.')
  return { ...stream, asset }
}

/** Looks up incoming payments: our own in the store, and the others at their servers. */
export class Receivers {
  constructor(
    private readonly own: IncomingPayments,
    private readonly remote: RemoteServers,
    private readonly urls: Urls,
  ) {}

  /** Throws `PaymentFailure`. */
  read(url: string): Promise<Receiver> {
    const id = this.urls.idIn('incoming-payments', url)
    return id === undefined ? this.#readRemote(url) : this.#readOwn(id)
  }

  async #readOwn(id: string): Promise<Receiver> {
    const payment = await this.own.find(id)
    if (payment === undefined) throw new PaymentFailure('the incoming payment does not exist.')
    const { amount, received, expiresAtMs = Infinity, state } = payment
    const stream = isOpen(payment) ? await this.own.credentials(payment) : undefined
    return {
      asset: assetOf(payment),
      received,
      due: amount === undefined ? undefined : amount - received,
      expiresAtMs,
      isCompleted: state === 'completed',
      stream,
    }
  }

  async #readRemote(url: string): Promise<Receiver> {
    const reply = await this.remote.read(url).catch((error: unknown) => {
      throw error instanceof FetchError
        ? new PaymentFailure(`the receiver's server is of no use: ${error.message}.`, !error.isForbidden)
        : error
    })
    const payment = reply.status === 200 ? REMOTE_PAYMENT.safeParse(reply.json).data : undefined
    if (payment === undefined) throw unusableReply('the incoming payment', reply)

    const { completed, incomingAmount, receivedAmount, expiresAt = Infinity, methods } = payment
    const [method] = methods.flatMap((candidate) => ILP_METHOD.safeParse(candidate).data ?? [])
    const received = BigInt(receivedAmount.value)
    return {
      asset: assetOf(receivedAmount),
      received,
      due: incomingAmount && BigInt(incomingAmount.value) - received,
      expiresAtMs: expiresAt,
      isCompleted: completed,
      stream: method && { address: method.ilpAddress, sharedSecret: Buffer.from(method.sharedSecret, 'base64') },
    }
  }
}
