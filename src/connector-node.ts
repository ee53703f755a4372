import type { Assembly } from './app.js'
import type { ConfigOptions } from './config/index.js'
import { waitUntil } from './kit/waiting.js'
import { type App, appFrom } from './create-app.js'
import type { PacketHandler } from './delivery/handler.js'
import type { Invoice } from './delivery/invoices.js'
import type { OutgoingPacket, SendResult } from './delivery/outbox.js'
import { pluginPair } from './delivery/plugin-pair.js'
import type { Logger } from './kit/logger.js'
import type { Plugin } from './kit/plugin.js'
import { type Settings, settingsFromEnvironment, settingsFromOptions } from './settings.js'

/** So that a packet sent right after `start` finds a peer that is up, without waiting long for one that is not. */
const PEER_PATIENCE_MS = 1000

/** One life of the node, from `start` to the end of `stop`. */
interface Run {
  readonly app: App
  readonly started: Promise<void>
  assembly?: Assembly
  stopped?: Promise<void>
}

/** A connector with an app in the same process. */
export class ConnectorNode {
  readonly #settings: Settings
  #running: Run | undefined
  #handler: PacketHandler | undefined

  /** Takes options, ours or the toon connector's, or the path of a file with them. Throws `ConfigError`. */
  constructor(configOrPath: string | ConfigOptions | { nodeId: string; [option: string]: unknown }, logger?: Logger) {
    const settings =
      typeof configOrPath === 'string'
        ? settingsFromEnvironment(process.env, configOrPath)
        : settingsFromOptions(configOrPath)
    const { localDelivery } = settings.config
    const handlerUrl = localDelivery.enabled === false ? undefined : localDelivery.handlerUrl
    this.#settings = {
      ...settings,
      logger,
      config: { ...settings.config, localDelivery: { ...localDelivery, handlerUrl, enabled: true } },
    }
  }

  /** The handler is asked about each packet for this node that can be fulfilled. `null` removes it. */
  setPacketHandler(handler: PacketHandler | null): void {
    this.#handler = handler ?? undefined
    this.#running?.assembly?.delivery.setHandler(this.#handler)
  }

  /** If it rejects, everything is closed again. */
  async start(): Promise<void> {
    // The last run may still hold the ports and the store. How it ends is for the caller of `stop` to hear.
    while (this.#running?.stopped !== undefined) await this.#running.stopped.catch(() => undefined)
    return (this.#running ??= this.#run()).started
  }

  /** Lets the packets in flight finish. The node can be started again. */
  async stop(): Promise<void> {
    const run = this.#running
    if (run !== undefined) await (run.stopped ??= run.app.shutdown().finally(() => this.#forget(run)))
  }

  /** A Reject is a result. It throws only for a packet that cannot be made, or if the node is not running. */
  async sendPacket(packet: OutgoingPacket): Promise<SendResult> {
    return this.#assembly().delivery.send(packet)
  }

  /** A destination and a condition whose preimage only this node holds: payable once, with at least the amount. */
  createInvoice(terms: { amount: bigint | string | number; expiresAt?: Date }): Invoice {
    return this.#assembly().delivery.createInvoice(terms)
  }

  /**
   * A Ledger Plugin for libraries such as STREAM's. While it is connected it is a child account with this id, with the
   * app's asset and limits.
   */
  createPlugin(accountId: string): Plugin {
    return pluginPair(
      async (plugin) => {
        const assembly = this.#assembly()
        await assembly.addAccount(accountId, { relation: 'child', plugin, ...assembly.delivery.terms })
      },
      async () => this.#running?.assembly?.removeAccount(accountId),
    )
  }

  #run(): Run {
    const { app, assembled } = appFrom(this.#settings)
    const dialling = Object.entries(app.config.accounts).filter(([, { options }]) => options?.server !== undefined)
    const run: Run = {
      app,
      started: assembled()
        .then(async (assembly) => {
          run.assembly = assembly
          assembly.delivery.setHandler(this.#handler)
          await app.listen()
          const isReady = (): boolean => dialling.every(([id]) => assembly.isConnected(id))
          await waitUntil(() => run.stopped !== undefined || isReady(), PEER_PATIENCE_MS)
        })
        .catch((error: unknown) => {
          this.#forget(run)
          throw error
        }),
    }
    return run
  }

  #forget(run: Run): void {
    if (this.#running === run) this.#running = undefined
  }

  #assembly(): Assembly {
    const assembly = this.#running?.assembly
    if (assembly === undefined) throw new Error('the node is not running; call start() first.')
    return assembly
  }
}
