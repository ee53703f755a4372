import { randomBytes } from 'node:crypto'
import type { Context, Middleware } from 'koa'
import { SPSP_TYPE } from '../kit/spsp.js'
import type { Bucket } from './bucket.js'
import type { ReceiptSetup, SpspResponse } from './receiver.js'

const COOKIE = 'webMonetization'

export type MonetizationMiddleware = Middleware<object, { webMonetization: Bucket }>

interface Site {
  getBucket(tag: string): Bucket
  generateSPSPResponse(tag: string, receipts?: ReceiptSetup): Promise<SpspResponse>
}

export function middlewareFor(site: Site, answersSpsp: boolean): MonetizationMiddleware {
  return async (context, next) => {
    const tag = context.cookies.get(COOKIE, { signed: false }) || issueTag(context)
    context.webMonetization = site.getBucket(tag)
    if (answersSpsp) context.vary('Accept')
    if (answersSpsp && context.method === 'GET' && context.get('Accept').toLowerCase().includes(SPSP_TYPE)) {
      context.body = await site.generateSPSPResponse(tag, receiptSetupOf(context))
      // The details are one visitor's own, so no cache may hand them to another.
      context.set({ 'Content-Type': SPSP_TYPE, 'Cache-Control': 'no-store', 'Access-Control-Allow-Origin': '*' })
    } else {
      await next()
    }
  }
}

function issueTag(context: Context): string {
  const tag = randomBytes(16).toString('base64url')
  context.cookies.set(COOKIE, tag, { signed: false, httpOnly: true, sameSite: 'lax' })
  return tag
}

function receiptSetupOf(context: Context): ReceiptSetup | undefined {
  const [nonce, secret] = [context.get('Receipt-Nonce'), context.get('Receipt-Secret')]
  if (nonce === '' && secret === '') return undefined
  const setup = { nonce: Buffer.from(nonce, 'base64'), secret: Buffer.from(secret, 'base64') }
  if (setup.nonce.length !== 16 || setup.secret.length !== 32)
    context.throw(400, 'Receipt-Nonce must be 16 bytes and Receipt-Secret 32, in base64.')
  return setup
}
