import { after, EXCEEDED_MAXIMUM_BALANCE, type Middleware } from '../src/kit/index.js'

const { code, message } = EXCEEDED_MAXIMUM_BALANCE

/** Tells the operator when a connector further on has run out of credit with the one behind it. */
export const alert: Middleware = ({ outgoingData, raiseAlert }) => {
  outgoingData.use('alert', (prepare, next) =>
    after(next(prepare), (reply) => {
      if (reply.kind === 'reject' && reply.code === code && reply.message === message) {
        raiseAlert(reply.triggeredBy, message)
      }
      return reply
    }),
  )
}
