import { once } from 'node:events'
import { request } from 'node:http'
import { buffer } from 'node:stream/consumers'
import { FakePlugin } from '../support/fake-plugin.js'

/** A plugin whose counterparty is at `url`, which gets packets at `/packet` and settlements at `/money`. */
export default class LoadPeer extends FakePlugin {
  constructor({ url }) {
    super()
    const post = async (path, body) => {
      const [response] = await once(
        request(url + path, { method: 'POST', headers: { pid: process.pid } }).end(body),
        'response',
      )
      return buffer(response)
    }
    this.respond = (packet) => post('/packet', packet)
    this.acceptPayment = (amount) => post('/money', amount)
  }
}
