const BtpPlugin = require('ilp-plugin-btp')

/** BTP with play money. The admin API shows what was paid out, and announces what is paid in. */
module.exports = class SettlingPlugin extends BtpPlugin {
  constructor(options, services) {
    super(options, services)
    this.store = services.store
    this.paid = []
  }

  async sendMoney(amount) {
    this.paid.push(amount)
  }

  async getAdminInfo() {
    return { paid: this.paid, note: await this.store.get(':note') }
  }

  async sendAdminInfo({ receive, note }) {
    if (receive !== undefined) await this._moneyHandler(receive)
    if (note !== undefined) await this.store.put(':note', note)
    return { done: true }
  }
}
