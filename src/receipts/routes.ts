import type { RequestListener } from 'node:http'
import Koa from 'koa'
import { readRawBody } from '../kit/body.js'
import { describeError } from '../kit/errors.js'
import { HttpError } from '../kit/http.js'
import type { Logger } from '../kit/logger.js'
import { SPSP_TYPE } from '../kit/spsp.js'
import type { Credit } from './credits.js'

const MAX_BODY_BYTES = 1024

interface Verifier {
  query(receiver: string, webMonetizationId?: string): Promise<object>
  verify(receipt: string): Promise<Credit>
}

async function readBody(context: Koa.Context): Promise<string> {
  try {
    return (await readRawBody(context.req, MAX_BODY_BYTES)).toString()
  } catch (error) {
    context.set('Connection', 'close')
    throw error
  }
}

function receiverIn(path: string): string {
  try {
    return decodeURIComponent(path.slice(1))
  } catch {
    throw new HttpError(400, 'the path is not URL-encoded.')
  }
}

async function proxyQuery(context: Koa.Context, verifier: Verifier): Promise<void> {
  // Another verifier stands in front of us, or we have been pointed at ourselves. Only one can get the receipts.
  if ('receipt-nonce' in context.headers || 'receipt-secret' in context.headers) {
    throw new HttpError(400, 'the query already carries receipt headers.')
  }
  if (context.accepts(SPSP_TYPE) === false) throw new HttpError(406, `the query must accept ${SPSP_TYPE}.`)
  context.body = await verifier.query(receiverIn(context.path), context.get('web-monetization-id') || undefined)
  context.set('Content-Type', SPSP_TYPE)
}

async function route(context: Koa.Context, verifier: Verifier): Promise<void> {
  const body = await readBody(context)
  if (context.method === 'POST' && context.path === '/verify') {
    const { amount, ...payee } = await verifier.verify(body)
    context.body = { amount: String(amount), ...payee }
    return
  }

  context.set({ 'Access-Control-Allow-Origin': '*', 'Access-Control-Allow-Headers': 'web-monetization-id' })
  if (context.method === 'GET') await proxyQuery(context, verifier)
  else if (context.method === 'OPTIONS') context.status = 204
  else throw new HttpError(404, 'the routes are GET /RECEIVER and POST /verify.')
}

export function createRequestListener(verifier: Verifier, log: Logger): RequestListener {
  const app = new Koa()
  app.silent = true
  app.use(async (context) => {
    context.set({ 'Cache-Control': 'no-cache', 'X-Content-Type-Options': 'nosniff' })
    try {
      await route(context, verifier)
    } catch (error) {
      const isExpected = error instanceof HttpError
      if (!isExpected) log.error('request failed. error=%s', describeError(error))
      context.status = isExpected ? error.status : 500
      const message = isExpected ? error.message : 'the verifier failed; its log says why.'
      context.body =
        context.status === 404 && context.method === 'GET' ? { id: 'InvalidReceiverError', message } : { message }
      if (context.method === 'GET') context.set('Content-Type', SPSP_TYPE)
    }
  })
  const handle = app.callback()
  return (request, response) => void handle(request, response)
}
