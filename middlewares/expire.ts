import { type Middleware, PACKET_EXPIRED, type Reply } from '../src/kit/index.js'

/** Stops waiting for the next hop when the packet expires. A reply after that counts for nothing. */
export const expire: Middleware = ({ outgoingData, deadlines }) => {
  outgoingData.use('expire', (prepare, next) =>
    deadlines.race<Reply>(next(prepare), prepare.expiresAtMs, PACKET_EXPIRED),
  )
}
