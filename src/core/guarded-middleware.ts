import { after, type Awaitable } from '../kit/awaitable.js'
import type { Deadlines } from '../kit/deadlines.js'
import type { Handler, Middleware, Pipeline, Step } from '../kit/middleware.js'
import { Prepare } from '../kit/prepare.js'
import { PACKET_EXPIRED, Refusal } from '../kit/refusal.js'
import { Fulfill, Reject, type Reply } from '../kit/reply.js'

/** A step gets this long past the packet's expiry, so that the built-in steps' own answer comes first. */
const GRACE_MS = 1000

const NOT_A_REPLY = new Refusal('F00', 'handler did not return a value.')
const CALLED_TWICE = new Refusal('F00', 'next() called multiple times.')
const UNRELATED_PACKET = new Refusal('F00', 'a middleware must pass on the packet, or a copy made by its `with`.')

const checkReply = (reply: unknown): Reply =>
  reply instanceof Fulfill || reply instanceof Reject || reply instanceof Refusal ? reply : NOT_A_REPLY

function guardStep(
  step: Step<Prepare, Reply>,
  deadlines: Deadlines,
  observe?: (sent: Prepare, reply: Reply) => void,
): Step<Prepare, Reply> {
  return (prepare, next) => {
    let hasPassedOn = false
    const guardedNext: Handler<Prepare, Reply> = (sent) => {
      if (!(sent instanceof Prepare) || sent.origin !== prepare.origin) return UNRELATED_PACKET
      if (hasPassedOn) return CALLED_TWICE
      hasPassedOn = true
      return after(next(sent), (reply) => {
        observe?.(sent, reply)
        return reply
      })
    }

    const reply: Awaitable<Reply> = (async () => step(prepare, guardedNext))().then(checkReply, (thrown: unknown) =>
      Refusal.fromThrown(thrown),
    )
    return deadlines.race(reply, Math.max(prepare.expiresAtMs, Date.now()) + GRACE_MS, PACKET_EXPIRED)
  }
}

/** A settlement is on the books once, so a step that tried again could pay twice unseen. */
function guardMoney(pipeline: Pipeline<bigint, void>): Pipeline<bigint, void> {
  const guard =
    (step: Step<bigint, void>): Step<bigint, void> =>
    async (amount, next) => {
      let hasPassedOn = false
      await step(amount, async (sent: unknown) => {
        if (typeof sent !== 'bigint' || sent < 0n)
          throw new RangeError('an amount must be a bigint that is not negative.')
        if (hasPassedOn) throw CALLED_TWICE.toError()
        hasPassedOn = true
        await next(sent)
      })
    }
  return { use: (name, step, position) => pipeline.use(name, guard(step), position) }
}

/**
 * Holds someone else's middleware to the rules that the built-ins rely on: a step passes on at most once, and a
 * data step never throws and answers with a reply. Nor can it hide from the books that the next hop was paid.
 */
export function guarded(middleware: Middleware): Middleware {
  return (context) => {
    const { books, deadlines } = context

    const noteFulfillment = (sent: Prepare, reply: Reply): void => {
      if (reply.kind === 'fulfill' && Date.now() <= sent.expiresAtMs && sent.isFulfilledBy(reply)) {
        books.endOutgoing(sent, true)
      }
    }
    const guard = (pipeline: Pipeline<Prepare, Reply>, observe?: typeof noteFulfillment): Pipeline<Prepare, Reply> => ({
      use: (name, step, position) => pipeline.use(name, guardStep(step, deadlines, observe), position),
    })

    return middleware({
      ...context,
      incomingData: guard(context.incomingData),
      outgoingData: guard(context.outgoingData, noteFulfillment),
      incomingMoney: guardMoney(context.incomingMoney),
      outgoingMoney: guardMoney(context.outgoingMoney),
    })
  }
}
