import { greatest, least } from '../../kit/amount.js'
import { Rate } from '../../kit/rate.js'
import type { Payment } from '../../wallets/payment.js'
import type { Order } from './order.js'

/** A packet that has just expired may still be on its way into the receiver's books. */
const SETTLING_MS = 1000
/** How much better than quoted the rate may have been, before more money must be somebody else's. */
const BEST_RATE = Rate.of(1.1)

export type Finding = 'too early' | 'cannot tell' | { readonly sent: bigint; readonly delivered: bigint }

/**
 * What became of the packets that had no reply, going by the total that the receiver states. A packet arrives whole or
 * not at all, so a total that no number of them explains has somebody else's money in it.
 */
export function reconcile(order: Order, payment: Payment, received: bigint, nowMs: number): Finding {
  const inDoubt = least(payment.unconfirmed, payment.amount - payment.sent)
  const extra = received - order.receivedFromOthers - payment.delivered
  const isOver = nowMs >= payment.unconfirmedUntilMs + SETTLING_MS
  if (extra === 0n) return isOver ? { sent: 0n, delivered: 0n } : 'too early'

  const rate = Rate.between(order.packet, order.packetArrives)
  const packets = greatest((rate.smallestSourceFor(extra) + order.packet / 2n) / order.packet, 1n)
  const due = order.receive - payment.delivered
  const sent = order.isFixedDelivery && extra >= due ? inDoubt : least(packets * order.packet, inDoubt)
  if (sent < inDoubt && !isOver) return 'too early'

  // Each packet has told the receiver to take no less than this. The last one names all that is still due.
  const worst = least(rate.times(Rate.afterSpread(order.slippage)).convert(sent), due)
  const bestRate = order.assetCode === order.receiveAsset.assetCode ? rate : rate.times(BEST_RATE)
  const rounding = sent % order.packet === 0n && bestRate === rate ? 0n : bestRate.convert(1n) + packets
  return extra > 0n && worst <= extra && extra <= bestRate.convert(sent) + rounding
    ? { sent, delivered: extra }
    : 'cannot tell'
}
