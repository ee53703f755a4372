import type { IncomingMessage, ServerResponse } from 'node:http'
import type { Accounts } from '../core/accounts.js'
import { after, type Awaitable } from '../kit/awaitable.js'
import { GuestQueue } from '../kit/guest-queue.js'
import type { PacketEndpoint } from '../kit/plugin.js'
import { bearerToken } from '../kit/tokens.js'
import { TokenIndex } from './token-index.js'

/** A JWT that does not name its account is tried against each, which an outsider must not make costly. */
const MAX_JWT_GUESSES = 16

function subjectOf(token: string): string {
  try {
    return String((JSON.parse(Buffer.from(token.split('.')[1] ?? '', 'base64url').toString()) as { sub: unknown }).sub)
  } catch {
    return ''
  }
}

/** Finds the account that a request with an ILP packet is from, by its path or by its token alone. */
export class PacketRouter {
  readonly #byAccount = new Map<string, PacketEndpoint>()
  readonly #byStaticToken = new TokenIndex<PacketEndpoint>()
  readonly #takingJwts = new Set<PacketEndpoint>()
  readonly #takingCallbacks = new Set<PacketEndpoint>()
  readonly #strangers = new GuestQueue()

  constructor(accounts: Accounts) {
    accounts.on('attach', ({ id, link }) => this.#set(id, link.plugin.endpoint?.packets))
    accounts.on('remove', (id) => accounts.exists(id) || this.#set(id, undefined))
  }

  get takesCallbacks(): boolean {
    return this.#takingCallbacks.size > 0
  }

  serve(accountId: string | undefined, request: IncomingMessage, response: ServerResponse, welcome: () => void): void {
    const refuse = (status: number, reason: string): void => this.#strangers.refuse(request, response, status, reason)
    if (request.method !== 'POST') return refuse(405, 'use POST.')

    const token = bearerToken(request)
    void after(accountId === undefined ? this.#ownersOf(token) : this.#check(accountId, token), ([endpoint, rival]) => {
      // An account that does not exist gets the same answer, so that nobody can list them.
      if (endpoint === undefined) return refuse(401, 'the token is missing or wrong.')
      if (rival !== undefined) return refuse(401, 'the token is ambiguous; post to /accounts/ID/ilp.')
      welcome()
      endpoint.serve(request, response)
    })
  }

  #check(accountId: string, token: string): Awaitable<PacketEndpoint[]> {
    const endpoint = this.#byAccount.get(accountId)
    return endpoint === undefined ? [] : after(endpoint.accepts(token), (isAccepted) => (isAccepted ? [endpoint] : []))
  }

  #ownersOf(token: string): Awaitable<PacketEndpoint[]> {
    const owners = this.#byStaticToken.ownersOf(token)
    if (owners.size > 0) return [...owners.values()]
    if (this.#takingJwts.size === 0 || !token.includes('.')) return []

    const subject = subjectOf(token)
    if (this.#byAccount.get(subject)?.takesJwts) return this.#check(subject, token)
    const guesses = this.#takingJwts.size <= MAX_JWT_GUESSES ? [...this.#takingJwts] : []
    return Promise.all(guesses.map(async (endpoint) => endpoint.accepts(token))).then((verdicts) =>
      guesses.filter((_, index) => verdicts[index]),
    )
  }

  #set(accountId: string, endpoint: PacketEndpoint | undefined): void {
    const old = this.#byAccount.get(accountId)
    if (old !== undefined) {
      this.#byStaticToken.delete(accountId)
      this.#takingJwts.delete(old)
      this.#takingCallbacks.delete(old)
      this.#byAccount.delete(accountId)
    }
    if (endpoint === undefined) return

    this.#byAccount.set(accountId, endpoint)
    if (endpoint.takesJwts) this.#takingJwts.add(endpoint)
    if (endpoint.takesCallbacks) this.#takingCallbacks.add(endpoint)
    if (endpoint.staticToken !== undefined) this.#byStaticToken.set(accountId, endpoint.staticToken, endpoint)
  }
}
