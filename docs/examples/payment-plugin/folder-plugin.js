// Settles on a toy ledger: a wallet is a folder, and a payment is a file in it, named by its id.
import { mkdirSync, readdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import PluginPayment from 'ilp-switchyard/plugins/payment'

export default class FolderPlugin extends PluginPayment {
  static paysOncePerId = true

  constructor(options) {
    super(options)
    this.ledger = options.ledger
    this.wallet = options.wallet
  }

  async connectPayment() {
    const folder = join(this.ledger, this.wallet)
    mkdirSync(folder, { recursive: true })
    // A payment that has an id is credited once, however often it is reported.
    this.timer = setInterval(() => {
      for (const id of readdirSync(folder)) {
        const { userId, amount } = JSON.parse(readFileSync(join(folder, id), 'utf8'))
        this.emit('money', userId, amount, id)
      }
    }, 200)
  }

  async disconnectPayment() {
    clearInterval(this.timer)
  }

  async getPaymentDetails(userId) {
    return { wallet: this.wallet, userId }
  }

  async sendPayment({ wallet, userId }, amount, id) {
    if (!/^\w+$/.test(wallet)) throw new Error('the peer named no wallet.')
    // Paying the same id again makes the same file again.
    const draft = join(this.ledger, `${id}.draft`)
    writeFileSync(draft, JSON.stringify({ userId, amount }))
    renameSync(draft, join(this.ledger, wallet, id))
  }
}
