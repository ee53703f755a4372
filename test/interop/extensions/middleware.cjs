const { deserializeIlpPrepare, Errors, serializeIlpPrepare } = require('ilp-packet')

/** Takes a fee before the outgoing amount is booked, and blocks one address. */
module.exports = class FeeMiddleware {
  constructor(options, services) {
    Object.assign(this, { options, services })
  }

  async applyToPipelines({ incomingData, outgoingData }, accountId) {
    const { fee, blocked } = this.options
    incomingData.insertAfter('rateLimit', {
      name: 'block',
      method: async (packet, next) => {
        if (deserializeIlpPrepare(packet).destination !== blocked) return next(packet)
        const { assetCode } = this.services.getInfo(accountId)
        throw new Errors.UnreachableError(`${this.services.getOwnAddress()} blocks ${assetCode} from ${accountId}`)
      },
    })
    outgoingData.insertBefore('balance', {
      name: 'fee',
      method: async (packet, next) => {
        const fields = deserializeIlpPrepare(packet)
        return next(serializeIlpPrepare({ ...fields, amount: String(fields.amount - fee) }))
      },
    })
  }
}
