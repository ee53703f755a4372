import { randomBytes } from 'node:crypto'
import { once } from 'node:events'
import { createRequire } from 'node:module'
import { connect } from 'node:net'
import { fetch as fetchIldcp, type IldcpResponse } from 'ilp-protocol-ildcp'
import type { DataHandler, Plugin } from '../kit/plugin.js'

const MONEYD = { host: '127.0.0.1', port: 7768 }

export interface UplinkOptions {
  readonly plugin?: Plugin | undefined
  /** A running `ConnectorNode`. */
  readonly node?: { createPlugin(accountId: string): Plugin } | undefined
  /** The account to open on the node. */
  readonly accountId?: string | undefined
}

export interface Connected extends IldcpResponse {
  readonly plugin: Plugin
}

/** The way into the network. It connects on first use, and tries afresh after a failure. */
export class Uplink {
  #opening: Promise<Connected> | undefined
  #isClosed = false

  constructor(
    private readonly options: UplinkOptions,
    private readonly defaultAccountId: string,
    private readonly handler: DataHandler,
  ) {
    if (options.plugin && options.node) throw new TypeError('give either a plugin or a node, not both.')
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
    connected?.plugin.deregisterDataHandler()
  }

  async #connect(): Promise<Connected> {
    const { node, accountId = this.defaultAccountId } = this.options
    const plugin = this.options.plugin ?? node?.createPlugin(accountId) ?? (await moneydPlugin())
    plugin.registerDataHandler(this.handler)
    try {
      await plugin.connect()
      return { plugin, ...(await fetchIldcp((packet) => plugin.sendData(packet))) }
    } catch (error) {
      plugin.deregisterDataHandler()
      await plugin.disconnect().catch(() => undefined)
      throw error
    }
  }
}

async function moneydPlugin(): Promise<Plugin> {
  const address = `${MONEYD.host}:${MONEYD.port}`
  // The plugin would redial for ever without a word, so look first.
  const socket = connect(MONEYD)
  await once(socket, 'connect').catch((cause: unknown) => {
    throw new Error(`no BTP server listens at ${address}; start one, or give a plugin or a node.`, { cause })
  })
  socket.destroy()
  const BtpPlugin = createRequire(import.meta.url)('ilp-plugin-btp') as new (options: { server: string }) => Plugin
  return new BtpPlugin({ server: `btp+ws://:${randomBytes(16).toString('hex')}@${address}` })
}
