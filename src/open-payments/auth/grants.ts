import { hash, randomBytes, timingSafeEqual } from 'node:crypto'
import { type Agenda, schedule, unschedule } from '../../core/agenda.js'
import { type Records, Table, type Transaction } from '../../ledger/records.js'
import { isId } from '../api.js'
import { placesFor, type Ticket, Unclaimed } from '../unclaimed.js'
import type { Access } from './access.js'
import type { Client } from './clients.js'
import type { Spent } from './limits.js'

/** For the owner to decide, and again for the client to collect its token. */
export const INTERACTION_MS = 600_000
/** Since its last rotation. A yearly subscription keeps its grant. */
const UNAPPROVED_LIFETIME_MS = 400 * 86_400_000

export const GRANT_STATES = ['pending', 'approved', 'rejected', 'issued'] as const
export type GrantState = (typeof GRANT_STATES)[number]

/** Where the owner is sent back to, and what goes into the interaction hash. */
export interface Finish {
  readonly uri: string
  readonly clientNonce: string
  readonly serverNonce: string
  /** As the client spelt it. */
  readonly grantEndpoint: string
}

export interface Interaction {
  readonly clientName?: string | undefined
  /** Of the secret in the consent page's URL. */
  readonly nonceHash: string
  readonly finish?: Finish | undefined
  readonly expiresAtMs: number
  readonly referenceHash?: string | undefined
}

/** It holds no secret that would let a reader of the store use it: only their hashes. */
export interface Grant {
  readonly id: string
  readonly state: GrantState
  readonly createdAtMs: number
  readonly client: Client
  readonly access: readonly Access[]
  /** The wallet whose owner has to approve the grant, or has. */
  readonly owner?: string | undefined
  readonly asksForSubject?: boolean | undefined
  readonly continuationHash: string
  /** Until the grant is issued. */
  readonly interaction?: Interaction | undefined
  readonly token?: { readonly hash: string; readonly issuedAtMs: number; readonly expiresAtMs: number } | undefined
  readonly spent?: Spent | undefined
}

export const GRANTS = new Table<Grant>('!grant:')
const BY_STATE = new Table<0>('!grant-state:')
/** Has no rows, and only names a kind of entry in the agenda. */
const INTERACTION_END = new Table<never>('!grant-timeout:')

export const newSecret = (): string => randomBytes(32).toString('base64url')
export const hashOf = (secret: string): string => hash('sha256', secret, 'base64url')

export const matchesHash = (secret: string, stored: string | undefined): boolean =>
  stored !== undefined && timingSafeEqual(Buffer.from(hashOf(secret)), Buffer.from(stored))

const hasLapsed = ({ interaction }: Grant): boolean =>
  interaction !== undefined && Date.now() >= interaction.expiresAtMs

export const isApproved = ({ owner, state }: Grant): boolean =>
  owner !== undefined && (state === 'approved' || state === 'issued')

/** The operator or an owner has vouched for it. Any other client is anonymous, since a wallet address costs nothing. */
export const hasKnownClient = (grant: Grant): boolean => grant.client.isLocal === true || isApproved(grant)

const ticketOf = (grant: Grant): Ticket => ({
  id: grant.id,
  sinceMs: grant.token?.issuedAtMs ?? grant.createdAtMs,
  places: placesFor(grant.client, grant.access, grant.interaction?.finish),
  isByKnownClient: hasKnownClient(grant),
})

/** The stored grants. One that is revoked, cancelled or has lapsed is gone. */
export class Grants {
  /** Those that need no approval. */
  readonly unclaimed: Unclaimed
  /** The others, until they are issued. No flood of the first kind can take one away from the consent page. */
  readonly interactions: Unclaimed

  constructor(
    private readonly records: Records,
    agenda: Agenda,
    maxCount: number,
  ) {
    const dropIf = (transaction: Transaction, id: string, isDue: (grant: Grant) => boolean): void => {
      const grant = transaction.get(GRANTS, id)
      if (grant !== undefined && isDue(grant)) this.replace(transaction, grant, undefined)
    }
    const drop = (id: string, isStillDue: (transaction: Transaction) => boolean): Promise<void> =>
      records.transact((transaction) => dropIf(transaction, id, () => isStillDue(transaction)))
    this.unclaimed = new Unclaimed('grants', { maxCount, maxAgeMs: UNAPPROVED_LIFETIME_MS }, drop)
    this.interactions = new Unclaimed('interactions', { maxCount, maxAgeMs: 2 * INTERACTION_MS }, drop)
    agenda.handle(INTERACTION_END, (id, done) =>
      records.transact((transaction) => {
        dropIf(transaction, id, hasLapsed)
        done(transaction)
      }),
    )
  }

  async find(id: string): Promise<Grant | undefined> {
    const grant = isId(id) ? await this.records.read(GRANTS, id) : undefined
    return grant && !hasLapsed(grant) ? grant : undefined
  }

  get(transaction: Transaction, id: string): Grant | undefined {
    const grant = transaction.get(GRANTS, id)
    return grant && !hasLapsed(grant) ? grant : undefined
  }

  /** `next` is the id to go on after, if there are more. */
  async list(
    state: GrantState | undefined,
    after: string | undefined,
    limit: number,
  ): Promise<{ grants: Grant[]; next: string | undefined }> {
    const prefix = state === undefined ? '' : `${state}:`
    const page = { prefix, after: after && prefix + after, limit: limit + 1 }
    const rows = state === undefined ? await this.records.list(GRANTS, page) : await this.records.list(BY_STATE, page)
    const ids = rows.slice(0, limit).map(([key]) => key.slice(prefix.length))
    const found = await Promise.all(ids.map((id) => this.find(id)))
    return {
      grants: found.filter((grant): grant is Grant => grant !== undefined && (state ?? grant.state) === grant.state),
      next: rows.length > limit ? ids.at(-1) : undefined,
    }
  }

  /** Makes, changes or deletes a grant, and keeps its indexes true. */
  replace(transaction: Transaction, old: Grant | undefined, fresh: Grant | undefined): void {
    if (old !== undefined) {
      transaction.delete(GRANTS, old.id)
      if (old.state !== fresh?.state) transaction.delete(BY_STATE, `${old.state}:${old.id}`)
      this.#queueOf(old)?.remove(transaction, ticketOf(old))
      if (old.interaction !== undefined) unschedule(transaction, old.interaction.expiresAtMs, INTERACTION_END, old.id)
    }
    if (fresh === undefined) return

    if (old === undefined) this.#queueOf(fresh)?.checkRoom(transaction, ticketOf(fresh))
    transaction.put(GRANTS, fresh.id, fresh)
    if (old?.state !== fresh.state) transaction.put(BY_STATE, `${fresh.state}:${fresh.id}`, 0)
    this.#queueOf(fresh)?.add(transaction, ticketOf(fresh))
    if (fresh.interaction !== undefined) schedule(transaction, fresh.interaction.expiresAtMs, INTERACTION_END, fresh.id)
  }

  #queueOf(grant: Grant): Unclaimed | undefined {
    if (grant.owner === undefined) return this.unclaimed
    return grant.state === 'issued' ? undefined : this.interactions
  }
}
