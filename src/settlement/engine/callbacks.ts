// The settlement listener, where engines call us (IL-RFC 38).
import { once } from 'node:events'
import { createServer, type IncomingHttpHeaders, type Server } from 'node:http'
import { Router } from '@koa/router'
import Koa from 'koa'
import { z } from 'zod'
import type { Account } from '../../core/account.js'
import type { Accounts } from '../../core/accounts.js'
import { describeListenFault } from '../../core/listening-ports.js'
import { parseAmount } from '../../kit/amount.js'
import { readRawBody } from '../../kit/body.js'
import type { Deadlines } from '../../kit/deadlines.js'
import { describeError } from '../../kit/errors.js'
import { isFetchForOutsider } from '../../kit/guarded-client.js'
import { HttpError } from '../../kit/http.js'
import type { Logger } from '../../kit/logger.js'
import { defineValue } from '../../kit/option-values.js'
import { InvalidOptionsError, parseOptions, quote } from '../../kit/options.js'
import { MAX_DATA_SIZE } from '../../kit/packet-format.js'
import { urlOf } from '../../kit/port.js'
import { keysOffered, secretMatcher } from '../../kit/tokens.js'
import type { Credits } from '../credits.js'
import { sendMessage } from '../messages.js'

const MAX_QUANTITY_BYTES = 1024
const MAX_KEY_LENGTH = 255
/** A repeat after this would be credited again, so it is far longer than an engine could be away. */
const KEY_KEPT_MS = 400 * 86_400_000
const MAX_CONNECTIONS = 1024
const REQUEST_TIMEOUT_MS = 10_000

const QUANTITY = z.object({
  amount: defineValue({
    kind: 'text',
    label: 'amount',
    expected: 'a whole number of at most 78 digits, as text',
    read: parseAmount,
  }),
  scale: z.int('must be a whole number from 0 to 255.').min(0).max(255),
})

export interface CallbackOptions {
  readonly settlementApiPort: number
  readonly settlementApiHost: string
  readonly settlementApiKey: string
}

export interface CallbackParts {
  readonly accounts: Accounts
  readonly credits: Credits
  readonly deadlines: Deadlines
}

function parseJson(body: Buffer): unknown {
  try {
    return JSON.parse(body.toString())
  } catch {
    throw new HttpError(400, 'the body is not valid JSON.')
  }
}

function createRouter({ accounts, credits, deadlines }: CallbackParts): Router {
  function accountIn({ id = '' }: Record<string, string>): Account {
    const account = accounts.find(id)
    if (account?.info.settlementEngine !== undefined) return account
    throw new HttpError(404, `no account with a settlement engine has the id ${quote(id)}.`)
  }

  return new Router({ sensitive: true })
    .post('/accounts/:id/settlements', async (context) => {
      const quantity = parseOptions(QUANTITY, parseJson(await readRawBody(context.req, MAX_QUANTITY_BYTES)))
      const key = context.get('Idempotency-Key')
      if (key === '' || key.length > MAX_KEY_LENGTH)
        throw new HttpError(400, `an Idempotency-Key of at most ${MAX_KEY_LENGTH} characters is required.`)
      await credits.creditOnce(accountIn(context.params), key, quantity, KEY_KEPT_MS)
      // All of it: an engine would send again whatever is missing here, and we carry that ourselves.
      Object.assign(context, { status: 201, body: { amount: quantity.amount.toString(), scale: quantity.scale } })
    })
    .post('/accounts/:id/messages', async (context) => {
      const message = await readRawBody(context.req, MAX_DATA_SIZE)
      const reply = await sendMessage(accountIn(context.params), message, deadlines)
      const status = reply.kind === 'fulfill' ? 201 : reply.kind === 'reject' && reply.code.startsWith('F') ? 400 : 502
      if (reply.kind !== 'fulfill' && reply.data.length === 0)
        throw new HttpError(status, `the message was rejected with ${reply.code}: ${reply.message}`)
      Object.assign(context, { status, type: 'application/octet-stream', body: reply.data })
    })
}

export class CallbackServer {
  readonly #server: Server
  #opening: Promise<void> | undefined
  #isClosed = false

  constructor(
    private readonly options: CallbackOptions,
    parts: CallbackParts,
    private readonly log: Logger,
  ) {
    const app = new Koa()
    app.silent = true
    app.use(async (context, next) => {
      try {
        this.#checkAccess(context.headers)
        await next()
      } catch (error) {
        const status = error instanceof HttpError ? error.status : error instanceof InvalidOptionsError ? 400 : 500
        if (status === 500) log.error('a request from a settlement engine failed. error=%s', describeError(error))
        if (!context.req.complete) context.set('Connection', 'close')
        Object.assign(context, { status, body: { error: status === 500 ? 'internal error.' : describeError(error) } })
      }
    })
    const handle = app.use(createRouter(parts).routes()).callback()
    const timeouts = {
      requestTimeout: REQUEST_TIMEOUT_MS,
      headersTimeout: REQUEST_TIMEOUT_MS,
      connectionsCheckingInterval: 1000,
    }
    this.#server = createServer(timeouts, (request, response) => void handle(request, response))
    this.#server.maxConnections = MAX_CONNECTIONS
  }

  /** May be called again, also after a failure. */
  open(): Promise<void> {
    if (this.#isClosed) return Promise.reject(new Error('the connector is shutting down.'))
    const { settlementApiPort: port, settlementApiHost: host } = this.options
    return (this.#opening ??= once(this.#server.listen(port, host), 'listening').then(
      () => {
        this.log.info('settlement listener listening. url=%s', urlOf(this.#server))
      },
      (error: unknown) => {
        this.#opening = undefined
        throw new InvalidOptionsError([{ path: ['settlementApiPort'], message: describeListenFault(port, error) }])
      },
    ))
  }

  async close(): Promise<void> {
    this.#isClosed = true
    await this.#opening?.catch(() => undefined)
    if (!this.#server.listening) return
    this.#server.close().closeAllConnections()
    await once(this.#server, 'close')
  }

  #checkAccess(headers: IncomingHttpHeaders): void {
    // A browser sends it with every POST, and no engine is a web page.
    if (headers.origin !== undefined) throw new HttpError(403, 'requests from web pages are refused.')
    const { settlementApiKey } = this.options
    if (settlementApiKey === '' && isFetchForOutsider(headers))
      throw new HttpError(403, "a connector's own fetches are refused.")
    if (settlementApiKey !== '' && !keysOffered(headers).some(secretMatcher(settlementApiKey))) {
      throw new HttpError(401, 'the settlement API key is missing or wrong.')
    }
  }
}
