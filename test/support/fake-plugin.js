import { EventEmitter } from 'node:events'
import { fulfill, prepare, read, reject } from './packets.js'
import { cleanUp } from './resources.js'

const isForPeer = (packet) => packet.includes('peer.route.') || packet.includes('peer.config')

/** A counterparty in the test's own process. It fulfils what it is sent unless `respond` is replaced. */
export class FakePlugin extends EventEmitter {
  static version = 2
  /** The packets that the connector has forwarded here. Those for `peer.*` go to `respondToPeer` instead. */
  received = []
  /** The amounts that the connector has paid. */
  payments = []
  respond = (packet) => fulfill(packet)
  respondToPeer = () => reject('F00')
  acceptPayment = () => undefined
  connected = false

  async connect() {
    this.setConnected(true)
  }

  async disconnect() {
    this.setConnected(false)
  }

  setConnected(connected) {
    this.connected = connected
    this.emit(connected ? 'connect' : 'disconnect')
  }

  isConnected() {
    return this.connected
  }

  async sendData(packet) {
    if (isForPeer(packet)) return this.respondToPeer(packet)
    this.received.push(packet)
    return this.respond(packet)
  }

  async sendMoney(amount) {
    this.payments.push(amount)
    await this.acceptPayment(amount)
  }

  registerDataHandler(handler) {
    this.dataHandler = handler
  }

  deregisterDataHandler() {
    this.dataHandler = undefined
  }

  registerMoneyHandler(handler) {
    this.moneyHandler = handler
  }

  deregisterMoneyHandler() {
    this.moneyHandler = undefined
  }

  /** Sends the connector a packet, given as bytes or as fields for `prepare`, and reads the reply. */
  async send(packet) {
    return read(await this.dataHandler(Buffer.isBuffer(packet) ? packet : prepare(packet)))
  }

  /** Holds every reply until the returned function is called. */
  holdReplies() {
    const { respond } = this
    let release
    const released = new Promise((resolve) => (release = resolve))
    this.respond = (packet) => released.then(() => respond(packet))
    cleanUp(release)
    return release
  }
}
