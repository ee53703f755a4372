import type { ServerOptions } from 'ws'
import {
  type Endpoint,
  InvalidOptionsError,
  type PluginServices,
  Port,
  type StrangerLimits,
} from '../../src/kit/index.js'
import { Acceptor, type Admit } from './acceptor.js'
import type { ListenerOptions } from './options.js'

/** Where clients reach a BTP server: on a port of its own, or else at the account's path on the public listener. */
export class Listener {
  readonly endpoint: Endpoint | undefined
  readonly #port: Port | undefined
  #isOpen = false

  /** `path` says where the options are, for a fault. */
  constructor(
    { tls, wsOpts, ...options }: ListenerOptions & StrangerLimits & { maxFrameBytes: number },
    path: string[],
    admit: Admit,
    { log, accountUrl }: PluginServices,
  ) {
    const { port = options.port, host = options.host, server, ...serverOptions } = wsOpts
    const acceptor = new Acceptor(
      { ...(serverOptions as ServerOptions), maxPayload: options.maxFrameBytes },
      (credentials) => (this.#isOpen ? admit(credentials) : undefined),
    )
    const upgrade = acceptor.upgrade.bind(acceptor)

    if (port !== undefined) this.#port = new Port({ ...options, port, host, tls, server }, { upgrade }, log)
    else if (accountUrl !== undefined) this.endpoint = { upgrade }
    else throw new InvalidOptionsError([{ path: [...path, 'port'], message: 'is required, unless publicPort is set.' }])
  }

  async open(): Promise<void> {
    this.#isOpen = true
    await this.#port?.open()
  }

  /** Admits nobody from now on. `farewell` is the closing of those who were admitted. */
  async close(farewell: Promise<unknown>): Promise<void> {
    this.#isOpen = false
    await (this.#port?.close(farewell) ?? farewell)
  }
}
