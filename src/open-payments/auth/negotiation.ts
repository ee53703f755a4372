// The client's side of getting a grant (RFC 9635): the request, its continuation, and cancelling it.
import { randomUUID } from 'node:crypto'
import { z } from 'zod'
import { Answer } from '../../kit/http.js'
import type { Records, Transaction } from '../../ledger/records.js'
import { ApiError, badRequest, type Call, parseBody, type Route, setField, urlField } from '../api.js'
import { readSignature } from '../signatures.js'
import { placesFor } from '../unclaimed.js'
import type { Urls } from '../urls.js'
import { type Access, accessField, needsConsent, type RequestedAccess } from './access.js'
import { clientField, type Clients } from './clients.js'
import { type Grant, type Grants, hashOf, INTERACTION_MS, matchesHash, newSecret } from './grants.js'
import type { Throttle } from './throttle.js'
import { presentedToken, type Tokens } from './tokens.js'

/** Asked of a client that polls, but not enforced: the official SDK does not wait. */
const WAIT_SECONDS = 2

// An app may have a scheme of its own, but none of those whose URL is itself the content.
const isFinishUri = (text: string): boolean =>
  text.length <= 2048 &&
  URL.canParse(text) &&
  !/^(javascript|vbscript|data|blob|file|filesystem|about|view-source):$/.test(new URL(text).protocol)

const GRANT_REQUEST = z.object({
  client: clientField,
  access_token: z.object({ access: setField(accessField, 3) }).optional(),
  subject: z.object({ sub_ids: z.tuple([z.object({ id: urlField, format: z.literal('uri') })]) }).optional(),
  interact: z
    .object({
      start: z.array(z.unknown()).refine((modes) => modes.includes('redirect'), 'must hold "redirect".'),
      finish: z
        .object({
          method: z.literal('redirect', 'must be "redirect".'),
          uri: z.string().refine(isFinishUri, 'must be the URL of a page or an app.'),
          nonce: z.string().regex(/^.{1,256}$/, 'must be one line of 1 to 256 characters.'),
          hash_method: z.literal('sha-256', 'must be "sha-256".').optional(),
        })
        .optional(),
    })
    .optional(),
})
const CONTINUATION = z.object({ interact_ref: z.string().optional() })

const invalidContinuation = (description: string): ApiError => new ApiError(401, 'invalid_continuation', description)

export class Negotiation {
  readonly routes: Route[] = [
    { method: 'POST', path: '/auth', handle: (call) => this.#request(call) },
    {
      method: 'POST',
      path: '/auth/continue/:id',
      handle: (call) =>
        this.#asHolder(call, (transaction, grant) => new Answer(200, this.#continue(transaction, grant, call))),
    },
    {
      method: 'DELETE',
      path: '/auth/continue/:id',
      handle: (call) =>
        this.#asHolder(call, (transaction, grant) => this.grants.replace(transaction, grant, undefined)).then(
          () => undefined,
        ),
    },
  ]

  constructor(
    private readonly records: Records,
    private readonly grants: Grants,
    private readonly tokens: Tokens,
    private readonly clients: Clients,
    private readonly throttle: Throttle,
    private readonly urls: Urls,
  ) {}

  async #request(call: Call): Promise<Answer> {
    const signature = readSignature(call)
    const { client: claimed, access_token: wanted, subject, interact } = parseBody(GRANT_REQUEST, call)
    if (wanted === undefined && subject === undefined) throw badRequest('ask for an access_token, a subject or both.')
    const client = await this.clients.identify(claimed, signature)
    const access = await Promise.all((wanted?.access ?? []).map((item) => this.#resolve(item)))

    const continuation = newSecret()
    const id = randomUUID()
    const grant: Grant = {
      id,
      state: 'pending',
      createdAtMs: Date.now(),
      client,
      access,
      continuationHash: hashOf(continuation),
    }
    if (subject === undefined && !access.some(needsConsent)) {
      this.throttle.take(grant, placesFor(client, access), 'grants')
      const token = await this.records.transact((transaction) => this.tokens.issue(transaction, undefined, grant))
      return new Answer(200, { access_token: token, continue: this.#continuation(id, continuation) })
    }

    if (interact === undefined)
      throw badRequest("this access needs the consent of the wallet's owner, and so an interact field.")
    if (client.walletAddress === undefined)
      throw new ApiError(400, 'invalid_client', 'a client that asks for consent must have a wallet address.')
    const owner = await this.#ownerOf(access, subject?.sub_ids[0].id)
    // Towards no total, which a flood would use up: an owner must always be able to let a new app in.
    this.throttle.take(grant, placesFor(client, access, interact.finish))
    const [nonce, serverNonce] = [newSecret(), newSecret()]
    const interaction = {
      clientName: await this.clients.nameOf(client.walletAddress),
      nonceHash: hashOf(nonce),
      finish: interact.finish && {
        uri: interact.finish.uri,
        clientNonce: interact.finish.nonce,
        serverNonce,
        grantEndpoint: call.targetUri.replace(/\?.*/, ''),
      },
      expiresAtMs: Date.now() + INTERACTION_MS,
    }
    const pending = { ...grant, owner, asksForSubject: subject !== undefined, interaction }
    await this.records.transact((transaction) => this.grants.replace(transaction, undefined, pending))
    return new Answer(200, {
      interact: { redirect: `${this.urls.authServer}/interact/${id}/${nonce}`, finish: serverNonce },
      continue: { ...this.#continuation(id, continuation), wait: WAIT_SECONDS },
    })
  }

  async #resolve(item: RequestedAccess): Promise<Access> {
    if (item.identifier === undefined) return item
    const { name, assetCode } = await this.urls.wallet(item.identifier, 'identifier')
    if (item.type === 'outgoing-payment' && (item.limits?.debitAmount?.assetCode ?? assetCode) !== assetCode) {
      throw badRequest(`limits.debitAmount: must be in the wallet's asset, ${assetCode}.`)
    }
    return { ...item, identifier: this.urls.ofWallet(name), wallet: name }
  }

  async #ownerOf(access: readonly Access[], subject: string | undefined): Promise<string> {
    if (access.filter(({ type }) => type === 'outgoing-payment').length > 1)
      throw badRequest('a grant takes one outgoing-payment item.')
    const named = new Set(access.flatMap(({ wallet }) => wallet ?? []))
    if (subject !== undefined) named.add((await this.urls.wallet(subject, 'subject')).name)
    const [owner] = named
    if (owner === undefined || named.size > 1)
      throw badRequest('a grant that needs consent must have exactly one wallet as its identifier.')
    return owner
  }

  #continue(transaction: Transaction, grant: Grant, call: Call): object {
    const { interact_ref: reference } = parseBody(CONTINUATION, call)
    const { id, state, interaction, owner = '' } = grant
    const next = this.#continuation(id, presentedToken(call))
    if (state === 'rejected') throw new ApiError(401, 'request_denied', "the wallet's owner has declined the grant.")
    if (state === 'issued') throw invalidContinuation('the grant has been issued already.')
    if (state === 'pending' && reference === undefined) return { continue: { ...next, wait: WAIT_SECONDS } }

    // Only the reference shows that the person who approved is the one who came back to the client.
    const isProven =
      reference === undefined ? interaction?.finish === undefined : matchesHash(reference, interaction?.referenceHash)
    if (!isProven) throw invalidContinuation('the interact_ref is missing or wrong.')

    const subject = grant.asksForSubject ? { sub_ids: [{ id: this.urls.ofWallet(owner), format: 'uri' }] } : undefined
    if (grant.access.length > 0)
      return { access_token: this.tokens.issue(transaction, grant, grant), subject, continue: next }
    this.grants.replace(transaction, grant, undefined)
    return { subject, continue: next }
  }

  #continuation(id: string, value: string): object {
    return { access_token: { value }, uri: `${this.urls.authServer}/continue/${id}` }
  }

  async #asHolder<Result>(call: Call, change: (transaction: Transaction, grant: Grant) => Result): Promise<Result> {
    const holding = (grant: Grant | undefined): Grant => {
      if (grant !== undefined && matchesHash(presentedToken(call), grant.continuationHash)) return grant
      throw invalidContinuation('the continuation token is missing or wrong, or its grant has ended.')
    }
    await this.clients.verify(holding(await this.grants.find(call.id)), readSignature(call))
    return this.records.transact((transaction) => change(transaction, holding(this.grants.get(transaction, call.id))))
  }
}
