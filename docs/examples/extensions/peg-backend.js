/** Prices every asset by its fixed worth in dollars. */
export default class PegBackend {
  constructor({ spread, dollarsPer }, { getInfo }) {
    this.spread = spread
    this.dollarsPer = dollarsPer
    this.getInfo = getInfo
  }

  async connect() {}

  async getRate(sourceAccount, destinationAccount) {
    const source = this.getInfo(sourceAccount)
    const destination = this.getInfo(destinationAccount)
    const price = this.dollarsPer[source.assetCode] / this.dollarsPer[destination.assetCode]
    return price * 10 ** (destination.assetScale - source.assetScale) * (1 - this.spread)
  }
}
