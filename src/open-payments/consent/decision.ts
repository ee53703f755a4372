import { hash } from 'node:crypto'
import { type AdminRequest, type AdminRoute, HttpError } from '../../kit/http.js'
import { option } from '../../kit/option-values.js'
import { parseOptions, quote } from '../../kit/options.js'
import type { Records } from '../../ledger/records.js'
import { isoTime } from '../api.js'
import { type Grant, GRANT_STATES, type Grants, hashOf, INTERACTION_MS, newSecret } from '../auth/grants.js'
import { spentNow } from '../auth/limits.js'

export const GRANT_PAGE = option.object({
  state: option.choice(GRANT_STATES).optional(),
  after: option.text().optional(),
  limit: option.integer(1, 1000).default(100),
})

function requireGrant(grant: Grant | undefined, id: string): Grant {
  if (grant === undefined) throw new HttpError(404, `no grant has the id ${quote(id)}.`)
  return grant
}

/** The owner's answer to a grant, from the built-in page or from the operator's identity provider. */
export class Decisions {
  readonly routes: AdminRoute[] = [
    {
      method: 'GET',
      path: '/grants',
      handle: (request: AdminRequest): Promise<object> => this.#list(request),
    },
    {
      method: 'GET',
      path: '/grants/:id',
      handle: async ({ parameter }) =>
        this.#describe(requireGrant(await this.grants.find(parameter('id')), parameter('id'))),
    },
    ...(['approve', 'reject'] as const).map((verdict): AdminRoute => ({
      method: 'POST',
      path: `/grants/:id/${verdict}`,
      isBodyOptional: true,
      handle: async ({ parameter }) => ({
        redirect: (await this.decide(parameter('id'), verdict === 'approve')) ?? null,
      }),
    })),
    {
      method: 'DELETE',
      path: '/grants/:id',
      handle: ({ parameter }) =>
        this.records.transact((transaction) =>
          this.grants.replace(
            transaction,
            requireGrant(this.grants.get(transaction, parameter('id')), parameter('id')),
            undefined,
          ),
        ),
    },
  ]

  constructor(
    private readonly records: Records,
    private readonly grants: Grants,
  ) {}

  /** Gives the URL to send the owner back to, unless the client polls instead. */
  async decide(id: string, isApproved: boolean): Promise<string | undefined> {
    const reference = newSecret()
    const finish = await this.records.transact((transaction) => {
      const grant = requireGrant(this.grants.get(transaction, id), id)
      if (grant.state !== 'pending' || grant.interaction === undefined)
        throw new HttpError(409, `the grant is ${grant.state} already.`)
      const interaction = {
        ...grant.interaction,
        referenceHash: hashOf(reference),
        expiresAtMs: Date.now() + INTERACTION_MS,
      }
      this.grants.replace(transaction, grant, { ...grant, state: isApproved ? 'approved' : 'rejected', interaction })
      return interaction.finish
    })
    if (finish === undefined) return undefined

    const proof = hash(
      'sha256',
      [finish.clientNonce, finish.serverNonce, reference, finish.grantEndpoint].join('\n'),
      'base64',
    )
    const added = new URLSearchParams(
      isApproved ? { hash: proof, interact_ref: reference } : { result: 'grant_rejected' },
    ).toString()
    const url = new URL(finish.uri)
    url.search = url.search === '' ? added : `${url.search}&${added}`
    return url.href
  }

  async #list({ query }: AdminRequest): Promise<object> {
    const { state, after, limit } = parseOptions(GRANT_PAGE, query)
    const { grants, next } = await this.grants.list(state, after, limit)
    return { grants: grants.map((grant) => this.#describe(grant)), next }
  }

  #describe(grant: Grant): object {
    const { id, state, owner, client, access, asksForSubject, interaction, createdAtMs } = grant
    const spent = spentNow(grant)
    return {
      id,
      state,
      wallet: owner,
      client: { walletAddress: client.walletAddress, name: interaction?.clientName, keyId: client.key.kid },
      access,
      asksForSubject,
      spent: spent && { debitAmount: spent.debit, receiveAmount: spent.receive },
      createdAt: isoTime(createdAtMs),
      expiresAt: interaction && isoTime(interaction.expiresAtMs),
    }
  }
}
