import type { Socket } from 'node:net'
import type { Plugin } from '../kit/plugin.js'

interface WebSocketOfPlugin {
  readonly _socket?: Socket | null
}

/** What `ilp-plugin-btp` 1 and the plugins that extend it look like inside. */
interface BtpInternals {
  readonly _ws?: { readonly _instance?: WebSocketOfPlugin }
  readonly _incomingWs?: WebSocketOfPlugin
  _handleOutgoingBtpPacket?: (...parameters: unknown[]) => unknown
}

/**
 * `ilp-plugin-btp` makes a system call for each frame, which is a third of its cost. This lets the frames of one turn
 * leave together. Any other plugin is left as it is.
 */
export function gatherBtpWrites(plugin: Plugin & BtpInternals): void {
  const send = plugin._handleOutgoingBtpPacket?.bind(plugin)
  if (send === undefined) return
  const disconnect = plugin.disconnect.bind(plugin)
  let corked: Socket | null | undefined

  const flush = (): void => {
    corked?.uncork()
    corked = undefined
  }

  plugin._handleOutgoingBtpPacket = (...parameters) => {
    if (!corked) {
      corked = (plugin._ws?._instance ?? plugin._incomingWs)?._socket
      corked?.cork()
      if (corked) setImmediate(flush)
    }
    return send(...parameters)
  }

  // Its listener cuts its sockets at once, and a Fulfill that was held back would be lost with them.
  plugin.disconnect = () => {
    flush()
    return disconnect()
  }
}
