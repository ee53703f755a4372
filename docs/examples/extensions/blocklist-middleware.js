import { deserializeIlpPrepare } from 'ilp-packet'

/** Refuses packets for the listed addresses. It is written as for ilp-connector, so it sees buffers. */
export default class BlocklistMiddleware {
  constructor({ addresses }) {
    this.addresses = new Set(addresses)
  }

  async applyToPipelines({ incomingData }) {
    incomingData.insertBefore('balance', {
      name: 'blocklist',
      method: async (packet, next) => {
        if (this.addresses.has(deserializeIlpPrepare(packet).destination)) {
          throw Object.assign(new Error('this destination is blocked.'), { ilpErrorCode: 'F02' })
        }
        return next(packet)
      },
    })
  }
}
