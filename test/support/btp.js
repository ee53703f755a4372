import BtpPlugin from 'ilp-plugin-btp'
import { fulfill, prepare, read } from './packets.js'
import { cleanUp, freePort } from './resources.js'

const ignore = () => undefined
export const quietLog = () => ({ error: ignore, warn: ignore, info: ignore, debug: ignore, trace: ignore })

/** The options for the two ends of a BTP link on loopback. */
export async function btpLink(secret = 'link-secret') {
  const port = await freePort()
  return {
    port,
    listening: { listener: { port, secret, wsOpts: { host: '127.0.0.1', port } } },
    dialling: { server: `btp+ws://:${secret}@127.0.0.1:${port}` },
  }
}

/** A real ilp-plugin-btp that fulfils what it is sent unless `respond` is replaced. It is not connected yet. */
export function btpPeer(options) {
  // The plugin keeps a timer for every request that is never answered, so a short one lets the test run end.
  const plugin = new BtpPlugin({ reconnectInterval: 20, responseTimeout: 8000, ...options }, { log: quietLog() })
  plugin.respond = (packet) => fulfill(packet)
  plugin.send = async (packet) => read(await plugin.sendData(Buffer.isBuffer(packet) ? packet : prepare(packet)))
  plugin.registerDataHandler(async (packet) => plugin.respond(packet))
  const disconnect = plugin.disconnect.bind(plugin)
  // It throws this if it happens to be redialling, although it has then stopped.
  plugin.disconnect = () =>
    disconnect().catch((error) => {
      if (!/closed before the connection was established/.test(error.message)) throw error
    })
  cleanUp(() => plugin.disconnect().catch(ignore))
  return plugin
}
