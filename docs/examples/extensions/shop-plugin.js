import { EventEmitter } from 'node:events'
import { deserializeIlpPrepare, serializeIlpFulfill } from 'ilp-packet'

/** A counterparty that lives in the connector's own process. It takes every packet, and keeps a running total. */
export default class ShopPlugin extends EventEmitter {
  static version = 2
  #isConnected = false
  #takings = 0n

  constructor({ preimage }, { store, log }) {
    super()
    this.fulfillment = Buffer.from(preimage, 'hex')
    this.store = store
    this.log = log
  }

  async connect() {
    this.#takings = BigInt((await this.store.get(':takings')) ?? 0)
    this.#isConnected = true
    this.emit('connect')
  }

  async disconnect() {
    this.#isConnected = false
    this.emit('disconnect')
  }

  isConnected() {
    return this.#isConnected
  }

  async sendData(packet) {
    this.#takings += BigInt(deserializeIlpPrepare(packet).amount)
    await this.store.put(':takings', this.#takings.toString())
    return serializeIlpFulfill({ fulfillment: this.fulfillment, data: Buffer.alloc(0) })
  }

  async sendMoney(amount) {
    this.log.info('the connector has settled %s', amount)
  }

  async getAdminInfo() {
    return { takings: this.#takings.toString() }
  }

  // The shop sends nothing itself. A plugin that does keeps these handlers, and calls them.
  registerDataHandler() {}
  deregisterDataHandler() {}
  registerMoneyHandler() {}
  deregisterMoneyHandler() {}
}
