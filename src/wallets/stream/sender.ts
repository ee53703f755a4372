import { greatest, least } from '../../kit/amount.js'
import { Rate } from '../../kit/rate.js'
import { PaymentFailure } from '../payment.js'
import type { Purse } from '../purse.js'
import type { Connection, Sample, SendPacket } from './connection.js'
import { packetFor } from './survey.js'

/** Rounds without a Fulfill, each after a fresh look at the path. */
const MAX_SETBACKS = 3

const rateTooLow = (): PaymentFailure => new PaymentFailure('the exchange rate has fallen below the minimum.')

export interface Terms {
  /** Whether to stop once `minDelivered` has arrived, or to send the whole amount. */
  readonly isFixedDelivery: boolean
  readonly minDelivered: bigint
  /** For every packet but the last, which has to make up `minDelivered`. */
  readonly minRate: Rate
  /** The path as it was last seen. */
  readonly sample: Sample
}

/**
 * Sends what is left of a payment, or throws `PaymentFailure`. The last packet goes by itself: `@interledger/pay`
 * holds each packet to the minimum rate, which a small remainder can miss by rounding alone.
 */
export async function sendPayment(
  connection: Connection,
  purse: Purse,
  spend: SendPacket,
  terms: Terms,
): Promise<void> {
  const { isFixedDelivery, minDelivered, minRate } = terms
  let known: Sample | undefined = terms.sample
  let isDeclined = false

  for (let setbacks = 0; setbacks < MAX_SETBACKS;) {
    const before = purse.payment
    const left = before.amount - before.sent
    const due = greatest(minDelivered - before.delivered, 0n)
    if (due === 0n && (isFixedDelivery || left === 0n)) return
    if (left === 0n) throw rateTooLow()

    const seen: Sample = known ?? (await connection.probe(left))
    const sample: Sample = isFixedDelivery ? await packetFor(connection, due, seen) : seen
    let count = (left - 1n) / sample.sent
    if (isFixedDelivery) count = least(count, (due - 1n) / sample.arrived)

    let arrived: bigint | undefined
    if (count === 0n) {
      arrived = await connection.sendPacket(spend, isFixedDelivery ? least(left, sample.sent) : left, due)
    } else {
      if (sample.arrived === 0n || sample.arrived * minRate.denominator < sample.sent * minRate.numerator)
        throw rateTooLow()
      const mayGoOn = (): boolean => {
        // The rate may have improved since the packets were counted.
        const { sent, delivered } = purse.payment
        if (!isFixedDelivery || sent === before.sent) return true
        const rate = Rate.between(sent - before.sent, delivered - before.delivered)
        return delivered + rate.convert(purse.inFlight + sample.sent) <= minDelivered
      }
      await connection.sendPackets(spend, { count, sample, minRate, mayGoOn })
    }

    await purse.settled()
    const progress = purse.payment.sent - before.sent
    // Some paths refuse a packet that converts to nothing. Such dust stays in the wallet.
    if (due === 0n && arrived === 0n) return
    isDeclined = arrived !== undefined && arrived >= due
    known = progress > 0n && progress === count * sample.sent ? sample : undefined
    setbacks = progress > 0n ? 0 : setbacks + 1
  }
  throw isDeclined ? new PaymentFailure('the receiver does not take that much.') : rateTooLow()
}
