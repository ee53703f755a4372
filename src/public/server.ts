import type { IncomingMessage, ServerResponse } from 'node:http'
import type { Accounts } from '../core/accounts.js'
import type { Logger } from '../kit/logger.js'
import { Port } from '../kit/port.js'
import { PacketRouter } from './packet-router.js'
import type { Site } from './site.js'
import { type AcceptByToken, UpgradeRouter } from './upgrade-router.js'

const PACKET_PATH = /^(?:\/accounts\/([\w~.-]+))?\/ilp\/?(?:\?|$)/

export interface PublicOptions {
  readonly publicPort: number
  readonly publicHost?: string | undefined
  readonly publicUrl: string
  readonly onionUrl?: (() => string | undefined) | undefined
  readonly publicTls?: { cert: string; key: string } | undefined
  readonly publicAuthTimeout: number
  readonly publicMaxUnauthenticated: number
}

/** The one port for everything that comes from outside. It knows no admin route. */
export class PublicServer {
  readonly name = 'public listener'
  readonly portOption = 'publicPort'
  readonly port: number
  readonly #port: Port
  readonly #packets: PacketRouter
  #boundUrl = ''

  constructor(
    private readonly options: PublicOptions,
    accounts: Accounts,
    private readonly site: Site,
    acceptByToken: AcceptByToken,
    log: Logger,
  ) {
    this.port = options.publicPort
    this.#packets = new PacketRouter(accounts)
    const upgrades = new UpgradeRouter(accounts, acceptByToken)
    this.#port = new Port(
      {
        port: options.publicPort,
        host: options.publicHost,
        tls: options.publicTls,
        authTimeout: options.publicAuthTimeout,
        maxUnauthenticated: options.publicMaxUnauthenticated,
      },
      {
        request: (request, response, welcome) => this.#serve(request, response, welcome),
        upgrade: (request, head, welcome) => upgrades.upgrade(request, head, welcome),
        takesCallbacks: () => this.#packets.takesCallbacks,
      },
      log,
    )
  }

  /** Where outsiders reach this port, with no slash at the end. */
  get url(): string {
    return this.options.publicUrl || (this.options.onionUrl?.() ?? this.localUrl)
  }

  /** Where this machine reaches it. */
  get localUrl(): string {
    return this.#boundUrl.replace(/\/\/(\[::\]|0\.0\.0\.0):/, '//127.0.0.1:')
  }

  async listen(): Promise<string> {
    return (this.#boundUrl = await this.#port.open())
  }

  close(): Promise<void> {
    return this.#port.close()
  }

  #serve(request: IncomingMessage, response: ServerResponse, welcome: () => void): void {
    const match = PACKET_PATH.exec(request.url ?? '')
    if (match === null) this.site.serve(request, response, welcome)
    else this.#packets.serve(match[1], request, response, welcome)
  }
}
