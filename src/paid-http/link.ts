import { fetch as fetchIldcp, type IldcpResponse } from 'ilp-protocol-ildcp'
import type { Plugin } from '../kit/plugin.js'

export interface LinkOptions {
  readonly plugin?: Plugin | undefined
  /** A running `ConnectorNode`. */
  readonly node?: { createPlugin(accountId: string): Plugin } | undefined
  /** The account to open on the node. */
  readonly accountId?: string | undefined
}

/** A plugin that connects on first use, and tries afresh after a failure. */
export class Link {
  readonly plugin: Plugin
  #opening: Promise<IldcpResponse> | undefined
  #isClosed = false

  constructor({ plugin, node, accountId }: LinkOptions, defaultAccountId: string) {
    const chosen = plugin ?? node?.createPlugin(accountId ?? defaultAccountId)
    if (chosen === undefined || (plugin && node)) throw new TypeError('give either a plugin or a node.')
    this.plugin = chosen
  }

  /** Gives our address and asset. */
  open(): Promise<IldcpResponse> {
    if (this.#isClosed) return Promise.reject(new Error('it has been closed.'))
    return (this.#opening ??= this.plugin
      .connect()
      .then(() => fetchIldcp((packet) => this.plugin.sendData(packet)))
      .catch((error: unknown) => {
        this.#opening = undefined
        throw error
      }))
  }

  async close(): Promise<void> {
    if (this.#isClosed) return
    this.#isClosed = true
    await this.plugin.disconnect()
  }
}
