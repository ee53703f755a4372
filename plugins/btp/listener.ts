import type { ServerOptions } from 'ws'
import {
  type Endpoint,
  InvalidOptionsError,
  type PluginServices,
  Port,
  type StrangerLimits,
  type Upgrade,
} from '../../src/kit/index.js'
import { Acceptor, type Admit } from './acceptor.js'
import type { ListenerOptions } from './options.js'

/** A BTP server's place on the public listener. */
export class BtpEndpoint implements Endpoint {
  constructor(
    readonly upgrade: Upgrade,
    readonly admit: Admit,
    readonly rootToken: string | undefined,
  ) {}
}

/** Where clients reach a BTP server: on a port of its own, or else on the public listener. */
export class Listener {
  readonly endpoint: Endpoint | undefined
  readonly #port: Port | undefined
  #isOpen = false

  /** `path` says where the options are, for a fault. */
  constructor(
    { tls, wsOpts, secret, ...options }: ListenerOptions & StrangerLimits & { maxFrameBytes: number; secret?: string },
    path: string[],
    admit: Admit,
    { log, accountUrl }: PluginServices,
  ) {
    const { port = options.port, host = options.host, server, ...serverOptions } = wsOpts
    const admitIfOpen: Admit = (credentials) => (this.#isOpen ? admit(credentials) : undefined)
    const acceptor = new Acceptor(
      { ...(serverOptions as ServerOptions), maxPayload: options.maxFrameBytes },
      admitIfOpen,
    )
    // The handshake at `/` is the same for all, and would skip a check that `wsOpts` asks for.
    const rootToken = secret !== '' && Object.keys(serverOptions).length === 0 ? secret : undefined
    const upgrade = acceptor.upgrade.bind(acceptor)

    if (port !== undefined) this.#port = new Port({ ...options, port, host, tls, server }, { upgrade }, log)
    else if (accountUrl !== undefined) this.endpoint = new BtpEndpoint(upgrade, admitIfOpen, rootToken)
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
