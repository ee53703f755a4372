// A subclass as they were written for ilp-plugin-payment. Its ledger is an event emitter.
const { EventEmitter } = require('node:events')
const PluginPayment = require('ilp-switchyard/plugins/payment')

class ToyPlugin extends PluginPayment {
  static ledger = new EventEmitter().setMaxListeners(0)

  constructor(opts) {
    super(opts)
    this.wallet = opts.wallet
    this.paid = []
  }

  async connectPayment() {
    ToyPlugin.ledger.on(this.wallet, (userId, amount) => this.emit('money', userId, amount))
  }

  async getPaymentDetails(userId) {
    return { wallet: this.wallet, userId }
  }

  async sendPayment(details, amount) {
    await this.beforePayment?.()
    this.paid.push(amount)
    ToyPlugin.ledger.emit(details.wallet, details.userId, amount)
  }
}

module.exports = ToyPlugin
