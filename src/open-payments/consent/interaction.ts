import { HttpError } from '../../kit/http.js'
import type { WebContext, WebHandler } from '../../kit/web.js'
import type { Wallet } from '../../wallets/wallet.js'
import type { Wallets } from '../../wallets/wallets.js'
import { type Grant, type Grants, hashOf, INTERACTION_MS, matchesHash, newSecret } from '../auth/grants.js'
import { readBody } from '../router.js'
import type { Urls } from '../urls.js'
import type { Decisions } from './decision.js'
import { noticePage, PAGE_HEADERS, questionPage } from './page.js'
import { browserMark, SignIn } from './sign-in.js'
import { describeGrant, describeWait } from './words.js'

const PATH = /^\/auth\/interact\/([\w-]+)\/([\w-]+)$/
const VISIT_COOKIE = 'consent'
const MARK_LIFETIME_MS = 365 * 86_400_000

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
      const wallet = await this.wallets.find(grant?.owner ?? '')
      if (wallet === undefined || grant?.state !== 'pending' || !matchesHash(nonce, grant.interaction?.nonceHash)) {
        throw new HttpError(404, 'It has been answered, or has expired. Start again in the app that sent you here.')
      }
      if (this.identityProviderUrl !== undefined) handOver(context, grant, this.identityProviderUrl)
      else if (context.method === 'GET') this.#ask(context, grant, wallet, 200)
      else await this.#takeAnswer(context, grant, wallet)
    } catch (error) {
      if (!(error instanceof HttpError)) throw error
      show(context, error.status, noticePage('This request cannot go on', error.message))
    }
  }

  #ask(context: WebContext, grant: Grant, wallet: Wallet, status: number, complaint?: string): void {
    const { client, interaction } = grant
    const visit = /^[\w-]{43}$/.exec(context.cookies.get(VISIT_COOKIE) ?? '')?.[0] ?? newSecret()
    this.#setCookie(context, `${VISIT_COOKIE}=${visit}`, context.path, INTERACTION_MS)

    const question = {
      clientName: interaction?.clientName,
      clientAddress: client.walletAddress ?? '',
      walletAddress: this.urls.ofWallet(wallet.name),
      requests: describeGrant(grant, wallet),
      formToken: hashOf(visit),
      canSignIn: wallet.passwordHash !== undefined,
      complaint,
    }
    show(context, status, questionPage(question))
  }

  async #takeAnswer(context: WebContext, grant: Grant, wallet: Wallet): Promise<void> {
    const form = new URLSearchParams((await readBody(context)).toString())
    const visit = context.cookies.get(VISIT_COOKIE)
    const isOwnForm =
      visit !== undefined &&
      form.get('form') === hashOf(visit) &&
      ['', this.urls.origin].includes(context.get('Origin'))
    if (!isOwnForm) throw new HttpError(403, "The answer did not come from this wallet's own page, or cookies are off.")
    const decision = form.get('decision')
    if (decision !== 'approve' && decision !== 'decline')
      throw new HttpError(400, 'The answer was neither to approve nor to decline.')

    if (decision === 'approve') {
      const markCookie = `known-${wallet.name}`
      const mark = context.cookies.get(markCookie) ?? ''
      const outcome = await this.#signIn.attempt(wallet, form.get('password') ?? '', mark)
      if (outcome === 'wrong') {
        this.#ask(context, grant, wallet, 403, 'That is not the password.')
        return
      }
      if (outcome !== 'right') {
        context.set('Retry-After', `${Math.ceil(outcome / 1000)}`)
        this.#ask(
          context,
          grant,
          wallet,
          429,
          `There have been too many attempts. Try again in ${describeWait(outcome)}.`,
        )
        return
      }
      this.#setCookie(context, `${markCookie}=${browserMark(wallet)}`, '/auth/interact', MARK_LIFETIME_MS)
    }

    const redirect = await this.decisions.decide(grant.id, decision === 'approve')
    const title = decision === 'approve' ? 'Approved' : 'Declined'
    if (redirect === undefined) show(context, 200, noticePage(title, 'You can close this page and go back to the app.'))
    else sendTo(context, redirect)
  }

  // By hand, since Koa refuses a secure cookie behind a proxy that ends TLS.
  #setCookie(context: WebContext, pair: string, path: string, lifetimeMs: number): void {
    const secure = this.urls.origin.startsWith('https:') ? '; Secure' : ''
    context.set('Set-Cookie', `${pair}; Path=${path}; Max-Age=${lifetimeMs / 1000}; HttpOnly; SameSite=Lax${secure}`)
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
