import { HttpError } from '../../kit/http.js'
import type { WebContext, WebHandler } from '../../kit/web.js'
import type { Wallets } from '../../wallets/wallets.js'
import { type Grant, type Grants, hashOf, INTERACTION_MS, matchesHash, newSecret } from '../auth/grants.js'
import { readBody } from '../router.js'
import type { Urls } from '../urls.js'
import type { Decisions } from './decision.js'
import { noticePage, PAGE_HEADERS, questionPage } from './page.js'
import { SignIn } from './sign-in.js'
import { describeGrant } from './words.js'

const PATH = /^\/auth\/interact\/([\w-]+)\/([\w-]+)$/
const COOKIE = 'consent'

/** Where the owner's browser is sent: the consent page, or the way to the operator's own. */
export class Interaction {
  readonly #signIn: SignIn

  constructor(
    private readonly wallets: Wallets,
    private readonly grants: Grants,
    private readonly decisions: Decisions,
    private readonly urls: Urls,
    private readonly identityProviderUrl: string | undefined,
  ) {
    this.#signIn = new SignIn(wallets.records, wallets.passwords)
  }

  readonly handler: WebHandler = async (context, next) => {
    const [, id, nonce = ''] = PATH.exec(context.path) ?? []
    if (id === undefined || (context.method !== 'GET' && context.method !== 'POST')) {
      await next()
      return
    }
    context.set(PAGE_HEADERS)
    try {
      const grant = await this.grants.find(id)
      if (grant?.state !== 'pending' || !matchesHash(nonce, grant.interaction?.nonceHash)) {
        throw new HttpError(404, 'It has been answered, or has expired. Start again in the app that sent you here.')
      }
      if (this.identityProviderUrl !== undefined) handOver(context, grant, this.identityProviderUrl)
      else if (context.method === 'GET') await this.#ask(context, grant, 200)
      else await this.#takeAnswer(context, grant)
    } catch (error) {
      if (!(error instanceof HttpError)) throw error
      show(context, error.status, noticePage('This request cannot go on', error.message))
    }
  }

  async #ask(context: WebContext, grant: Grant, status: number, complaint?: string): Promise<void> {
    const { owner = '', client, interaction } = grant
    const visit = /^[\w-]{43}$/.exec(context.cookies.get(COOKIE) ?? '')?.[0] ?? newSecret()
    const secure = this.urls.origin.startsWith('https:') ? '; Secure' : ''
    context.set(
      'Set-Cookie',
      `${COOKIE}=${visit}; Path=${context.path}; Max-Age=${INTERACTION_MS / 1000}; HttpOnly; SameSite=Lax${secure}`,
    )

    const question = {
      clientName: interaction?.clientName,
      clientAddress: client.walletAddress ?? '',
      walletAddress: this.urls.ofWallet(owner),
      requests: describeGrant(grant),
      formToken: hashOf(visit),
      canSignIn: (await this.wallets.find(owner))?.passwordHash !== undefined,
      complaint,
    }
    show(context, status, questionPage(question))
  }

  async #takeAnswer(context: WebContext, grant: Grant): Promise<void> {
    const form = new URLSearchParams((await readBody(context)).toString())
    const visit = context.cookies.get(COOKIE)
    const isOwnForm =
      visit !== undefined &&
      form.get('form') === hashOf(visit) &&
      ['', this.urls.origin].includes(context.get('Origin'))
    if (!isOwnForm) throw new HttpError(403, "The answer did not come from this wallet's own page, or cookies are off.")
    const decision = form.get('decision')
    if (decision !== 'approve' && decision !== 'decline')
      throw new HttpError(400, 'The answer was neither to approve nor to decline.')

    const wallet = await this.wallets.find(grant.owner ?? '')
    const password = form.get('password') ?? ''
    const outcome = decision === 'decline' ? 'right' : wallet ? await this.#signIn.attempt(wallet, password) : 'wrong'
    if (outcome === 'wrong') return this.#ask(context, grant, 403, 'That is not the password.')
    if (outcome !== 'right') {
      const seconds = Math.ceil(outcome / 1000)
      context.set('Retry-After', `${seconds}`)
      return this.#ask(context, grant, 429, `There have been too many attempts. Try again in ${seconds} seconds.`)
    }

    const redirect = await this.decisions.decide(grant.id, decision === 'approve')
    if (redirect === undefined)
      show(
        context,
        200,
        noticePage(decision === 'approve' ? 'Approved' : 'Declined', 'You can close this page and go back to the app.'),
      )
    else sendTo(context, redirect)
  }
}

function show(context: WebContext, status: number, page: string): void {
  Object.assign(context, { status, type: 'html', body: page })
}

function sendTo(context: WebContext, url: string): void {
  context.set('Location', url)
  Object.assign(context, { status: context.method === 'GET' ? 302 : 303, body: '' })
}

function handOver(context: WebContext, { id }: Grant, identityProviderUrl: string): void {
  const url = new URL(identityProviderUrl)
  url.searchParams.set('grantId', id)
  sendTo(context, url.href)
}
