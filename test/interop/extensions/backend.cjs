const { appendFileSync } = require('node:fs')

/** Prices by the destination's asset, and writes down each payment. Exported as compiled TypeScript is. */
exports.default = class TableBackend {
  constructor(options, { getInfo }) {
    Object.assign(this, { options, getInfo })
  }

  async connect() {
    this.rates = this.options.rates
  }

  async getRate(_, destinationAccount) {
    return this.rates[this.getInfo(destinationAccount).assetCode] * (1 - this.options.spread)
  }

  async submitPayment(payment) {
    appendFileSync(this.options.file, JSON.stringify(payment))
  }
}
