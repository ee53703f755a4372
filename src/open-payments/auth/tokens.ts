import { Answer } from '../../kit/http.js'
import type { Records, Transaction } from '../../ledger/records.js'
import { ApiError, type Call, invalidClient, type Route } from '../api.js'
import { readSignature } from '../signatures.js'
import type { Urls } from '../urls.js'
import type { Clients } from './clients.js'
import { type Grant, type Grants, hashOf, isApproved, matchesHash, newSecret } from './grants.js'
import type { Throttle } from './throttle.js'

const invalidToken = (): ApiError =>
  new ApiError(401, 'invalid_token', 'the access token is missing, wrong, revoked or expired.')

export const presentedToken = ({ headers }: Call): string =>
  /^GNAP +(\S+)$/i.exec(headers.authorization ?? '')?.[1] ?? ''

/** An expired token can still be managed. */
function holding(grant: Grant | undefined, call: Call): Grant {
  if (grant !== undefined && matchesHash(presentedToken(call), grant.token?.hash)) return grant
  throw invalidClient('the access token is missing, wrong or revoked.')
}

/** A grant has one access token at a time. It starts with the grant's id, so it needs no index. */
export class Tokens {
  readonly routes: Route[] = [
    {
      method: 'POST',
      path: '/auth/token/:id',
      handle: (call) => this.#rotate(call),
    },
    {
      method: 'DELETE',
      path: '/auth/token/:id',
      handle: (call) => this.#revoke(call),
    },
  ]

  constructor(
    private readonly records: Records,
    private readonly grants: Grants,
    private readonly clients: Clients,
    private readonly throttle: Throttle,
    private readonly urls: Urls,
    private readonly lifetimeMs: number,
  ) {}

  /** Stores the grant as issued, with a new token in place of any other. Gives the token as GNAP states it. */
  issue(transaction: Transaction, old: Grant | undefined, grant: Grant): object {
    const value = `${grant.id}.${newSecret()}`
    const token = { hash: hashOf(value), issuedAtMs: Date.now(), expiresAtMs: Date.now() + this.lifetimeMs }
    this.grants.replace(transaction, old, { ...grant, state: 'issued', interaction: undefined, token })
    return {
      value,
      manage: `${this.urls.authServer}/token/${grant.id}`,
      expires_in: Math.floor(this.lifetimeMs / 1000),
      access: grant.access.map(({ type, actions, identifier, limits }) => ({ type, actions, identifier, limits })),
    }
  }

  /** The grant behind a request to the resource server. */
  async authenticate(call: Call): Promise<Grant> {
    const value = presentedToken(call)
    const [id = ''] = value.split('.', 1)
    const grant = this.#check(await this.grants.find(id), value)
    await this.clients.verify(grant, readSignature(call))
    // Anyone can get the other grants, and must not be able to hold the port's connections with them.
    if (isApproved(grant)) call.welcome()
    return grant
  }

  /** The grant as it stands now, for a change that must not outlive a revocation. */
  reread(transaction: Transaction, { id }: Grant): Grant {
    const grant = this.grants.get(transaction, id)
    if (grant === undefined) throw invalidToken()
    return grant
  }

  #check(grant: Grant | undefined, value: string): Grant {
    if (grant?.token === undefined || !matchesHash(value, grant.token.hash) || Date.now() >= grant.token.expiresAtMs)
      throw invalidToken()
    return grant
  }

  async #rotate(call: Call): Promise<Answer> {
    this.throttle.take(await this.#verifyHolder(call), 1)
    return this.records.transact((transaction) => {
      const grant = holding(this.grants.get(transaction, call.id), call)
      return new Answer(200, { access_token: this.issue(transaction, grant, grant) })
    })
  }

  /** No other token can be had for the grant, so it goes too. */
  async #revoke(call: Call): Promise<undefined> {
    await this.#verifyHolder(call)
    await this.records.transact((transaction) =>
      this.grants.replace(transaction, holding(this.grants.get(transaction, call.id), call), undefined),
    )
  }

  async #verifyHolder(call: Call): Promise<Grant> {
    const grant = holding(await this.grants.find(call.id), call)
    await this.clients.verify(grant, readSignature(call))
    return grant
  }
}
