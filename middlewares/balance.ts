import { after, type Middleware, RESULT_OF } from '../src/kit/index.js'

/** Holds a packet's amount on both accounts before it goes on, which keeps them within their limits. */
export const balance: Middleware = ({ books, counters, incomingData, outgoingData, incomingMoney }) => {
  incomingData.use('balance', (prepare, next) => {
    if (prepare.amount === 0n) return next(prepare)

    return after(
      books.holdIncoming(prepare),
      (refusal) =>
        refusal ??
        after(next(prepare), (reply) => {
          counters.incoming.countValue(RESULT_OF[reply.kind], prepare.amount)
          return reply
        }),
    )
  })

  outgoingData.use('balance', (prepare, next) => {
    if (prepare.amount === 0n) return next(prepare)

    return after(
      books.holdOutgoing(prepare),
      (refusal) =>
        refusal ??
        after(next(prepare), (reply) => {
          books.endOutgoing(prepare, reply.kind === 'fulfill')
          counters.outgoing.countValue(RESULT_OF[reply.kind], prepare.amount)
          return reply
        }),
    )
  })

  incomingMoney.use('balance', async (amount, next) => {
    await books.receiveSettlement(amount)
    await next(amount)
  })
}
