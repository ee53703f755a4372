import { fetch as fetchIldcp, type IldcpResponse } from 'ilp-protocol-ildcp'
import type { DataHandler, Plugin } from './plugin.js'

export interface UplinkOptions {
  readonly plugin?: Plugin | undefined
  /** A running `ConnectorNode`. */
  readonly node?: { createPlugin(accountId: string): Plugin } | undefined
  /** The account to open on the node. */
  readonly accountId?: string | undefined
}

export interface UplinkUser {
  readonly defaultAccountId: string
  /** Without one, the plugin's handler is left as it is. */
  readonly handler?: DataHandler
  /** For options that have neither a plugin nor a node. */
  readonly defaultPlugin?: () => Promise<Plugin>
}

export interface Connected extends IldcpResponse {
  readonly plugin: Plugin
}

/** An app's way into the network. It connects on first use, and tries afresh after a failure. */
export class Uplink {
  readonly #makePlugin: () => Plugin | Promise<Plugin>
  readonly #handler: DataHandler | undefined
  #opening: Promise<Connected> | undefined
  #isClosed = false

  constructor({ plugin, node, accountId }: UplinkOptions, { defaultAccountId, handler, defaultPlugin }: UplinkUser) {
    if (plugin && node) throw new TypeError('give either a plugin or a node, not both.')
    if (plugin) this.#makePlugin = () => plugin
    else if (node) this.#makePlugin = () => node.createPlugin(accountId ?? defaultAccountId)
    else if (defaultPlugin) this.#makePlugin = defaultPlugin
    else throw new TypeError('give either a plugin or a node.')
    this.#handler = handler
  }

  open(): Promise<Connected> {
    if (this.#isClosed) return Promise.reject(new Error('it has been closed.'))
    return (this.#opening ??= this.#connect().catch((error: unknown) => {
      this.#opening = undefined
      throw error
    }))
  }

  async close(): Promise<void> {
    const opening = this.#opening
    this.#isClosed = true
    this.#opening = undefined
    const connected = await opening?.catch(() => undefined)
    await connected?.plugin.disconnect()
    if (this.#handler) connected?.plugin.deregisterDataHandler()
  }

  async #connect(): Promise<Connected> {
    const plugin = await this.#makePlugin()
    if (this.#handler) plugin.registerDataHandler(this.#handler)
    try {
      await plugin.connect()
      return { plugin, ...(await fetchIldcp((packet) => plugin.sendData(packet))) }
    } catch (error) {
      if (this.#handler) plugin.deregisterDataHandler()
      await plugin.disconnect().catch(() => undefined)
      throw error
    }
  }
}
