import { EventEmitter } from 'node:events'
import BtpPlugin from '#built/plugins/btp/index.js'

const links = new Map()

/** Many receiving accounts over one real BTP connection, so that the number of accounts is all that varies. */
export default class SharedLinkPlugin extends EventEmitter {
  constructor({ link }, services) {
    super()
    const key = JSON.stringify(link)
    if (!links.has(key)) {
      const plugin = new BtpPlugin(link, services)
      links.set(key, { plugin, opened: plugin.connect() })
    }
    Object.assign(this, links.get(key))
  }

  connect() {
    return this.opened
  }

  isConnected() {
    return this.plugin.isConnected()
  }

  sendData(packet) {
    return this.plugin.sendData(packet)
  }

  registerDataHandler() {}
  registerMoneyHandler() {}
}
