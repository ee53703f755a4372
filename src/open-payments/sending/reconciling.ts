import { least } from '../../kit/amount.js'
import { Rate } from '../../kit/rate.js'
import type { Payment } from '../../wallets/payment.js'
import type { Order } from './order.js'

/** A packet that has just expired may still be on its way into the receiver's books. */
const SETTLING_MS = 1000
/** How much better than quoted the rate may have been, before more money must be somebody else's. */
const BEST_RATE = Rate.of(1.1)

export type Finding = 'too early' | 'cannot tell' | { readonly sent: bigint; readonly delivered: bigint }

/** What became of the packets that had no reply, going by the total that the receiver states. */
export function reconcile(order: Order, payment: Payment, received: bigint, nowMs: number): Finding {
  const rate = Rate.between(order.packet, order.packetArrives)
  const inDoubt = least(payment.unconfirmed, payment.amount - payment.sent)
  const due = order.receive - payment.delivered
  const extra = received - order.receivedFromOthers - payment.delivered
  if (extra < 0n || extra > BEST_RATE.convert(rate.convert(inDoubt + 1n)) + 1n) return 'cannot tell'

  const expected = order.isFixedDelivery ? least(rate.convert(inDoubt), due) : rate.convert(inDoubt)
  if (extra > 0n && extra >= expected) return { sent: inDoubt, delivered: extra }
  if (nowMs < payment.unconfirmedUntilMs + SETTLING_MS) return 'too early'
  return { sent: least(inDoubt, rate.smallestSourceFor(extra)), delivered: extra }
}
