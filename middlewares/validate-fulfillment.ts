import { after, type Middleware, Refusal } from '../src/kit/index.js'

const WRONG_CONDITION = new Refusal('F05', 'fulfillment did not match expected value.')

/** Lets a Fulfill through only if its preimage hashes to the packet's condition. */
export const validateFulfillment: Middleware = ({ outgoingData }) => {
  outgoingData.use('validateFulfillment', (prepare, next) =>
    after(next(prepare), (reply) =>
      reply.kind === 'fulfill' && !prepare.isFulfilledBy(reply) ? WRONG_CONDITION : reply,
    ),
  )
}
