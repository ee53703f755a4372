import { after, describeError, type Middleware, Reject } from '../src/kit/index.js'

/** Turns our own refusals into Rejects that bear our address. */
export const errorHandler: Middleware = ({ incomingData, incomingMoney, ownAddress, log }) => {
  incomingData.use('errorHandler', (prepare, next) =>
    after(next(prepare), (reply) => (reply.kind === 'refusal' ? Reject.from(reply, ownAddress()) : reply)),
  )

  incomingMoney.use('errorHandler', async (amount, next) => {
    try {
      await next(amount)
    } catch (error) {
      log.error('incoming settlement failed. amount=%s error=%s', amount, describeError(error))
      throw error
    }
  })
}
