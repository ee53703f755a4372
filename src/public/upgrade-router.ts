import type { IncomingMessage } from 'node:http'
import type { Accounts } from '../core/accounts.js'
import type { Endpoint, Upgrade } from '../kit/plugin.js'
import { TokenIndex } from './token-index.js'

const ACCOUNT_PATH = /^\/accounts\/([\w~.-]+)\/btp\/?(?:\?|$)/
const ROOT_PATH = /^\/(?:\?|$)/

/** Makes what takes BTP from a client whose account is known only by its token. */
export type AcceptByToken = (ownersOf: (token: Buffer) => ReadonlyMap<string, Endpoint>) => Upgrade

/** Finds the account that a WebSocket is from, by its path or by its token alone. */
export class UpgradeRouter {
  readonly #byToken = new TokenIndex<Endpoint>()
  readonly #atRoot: Upgrade
  /** An account that does not exist refuses as a real one would, so that nobody can list them. */
  readonly #forNobody: Upgrade

  constructor(
    private readonly accounts: Accounts,
    acceptByToken: AcceptByToken,
  ) {
    this.#atRoot = acceptByToken((token) => this.#byToken.ownersOf(token))
    this.#forNobody = acceptByToken(() => new Map())

    accounts.on('attach', ({ id, link: { plugin } }) => {
      if (plugin.endpoint?.rootToken === undefined) this.#byToken.delete(id)
      else this.#byToken.set(id, plugin.endpoint.rootToken, plugin.endpoint)
    })
    accounts.on('remove', (id) => accounts.exists(id) || this.#byToken.delete(id))
  }

  upgrade(request: IncomingMessage, head: Buffer, welcome: () => void): void {
    const upgrade = this.#upgradeAt(request.url ?? '')
    if (upgrade !== undefined) return upgrade(request, head, welcome)
    const socket = request.socket.on('error', () => undefined)
    socket.end('HTTP/1.1 404 Not Found\r\nConnection: close\r\n\r\n', () => socket.destroy())
  }

  #upgradeAt(url: string): Upgrade | undefined {
    if (ROOT_PATH.test(url)) return this.#atRoot
    const accountId = ACCOUNT_PATH.exec(url)?.[1]
    if (accountId === undefined) return undefined
    const endpoint = this.accounts.find(accountId)?.link.plugin.endpoint
    return endpoint?.upgrade?.bind(endpoint) ?? this.#forNobody
  }
}
