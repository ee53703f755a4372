// The server's side of SPSP (IL-RFC 9), with receipts (IL-RFC 39).
import { Answer } from '../kit/http.js'
import { SPSP_TYPE } from '../kit/spsp.js'
import type { WebContext, WebHandler } from '../kit/web.js'
import type { ReceiptSetup } from './receiver.js'
import type { Wallets } from './wallets.js'

const NONCE_SIZE = 16
const SECRET_SIZE = 32
const CORS = { 'Access-Control-Allow-Origin': '*', 'Access-Control-Allow-Headers': 'web-monetization-id' }

export const asksForSpsp = (context: WebContext): boolean => /application\/spsp4?\+json/i.test(context.get('Accept'))

function readReceiptSetup(context: WebContext): ReceiptSetup | undefined | 'malformed' {
  const [nonce, secret] = [context.get('Receipt-Nonce'), context.get('Receipt-Secret')]
  if (nonce === '' && secret === '') return undefined
  const setup = { nonce: Buffer.from(nonce, 'base64'), secret: Buffer.from(secret, 'base64') }
  return setup.nonce.length === NONCE_SIZE && setup.secret.length === SECRET_SIZE ? setup : 'malformed'
}

async function answerQuery(wallets: Wallets, name: string, context: WebContext): Promise<Answer | undefined> {
  const wallet = await wallets.find(name)
  if (wallet === undefined) {
    return asksForSpsp(context)
      ? new Answer(404, { id: 'InvalidReceiverError', message: 'No such wallet.' })
      : undefined
  }
  if (!asksForSpsp(context) && context.accepts(SPSP_TYPE) === false) {
    return new Answer(406, { id: 'NotAcceptableError', message: `Ask for ${SPSP_TYPE}.` })
  }

  const receiptSetup = readReceiptSetup(context)
  if (receiptSetup === 'malformed') {
    const message = `Receipt-Nonce takes ${NONCE_SIZE} bytes and Receipt-Secret ${SECRET_SIZE}, in base64.`
    return new Answer(400, { id: 'InvalidReceiptHeadersError', message })
  }
  const { address, sharedSecret } = await wallets.receiver.credentials(wallet, { receiptSetup })
  return new Answer(200, {
    destination_account: address,
    shared_secret: sharedSecret.toString('base64'),
    receipts_enabled: receiptSetup !== undefined,
  })
}

export function spspServer(wallets: Wallets): WebHandler {
  return async (context, next) => {
    const place = wallets.placeAt(context.path)
    const name = place?.rest === '' ? place.name : undefined
    const isQuery = name !== undefined && (context.method === 'GET' || context.method === 'HEAD')
    const answer = isQuery ? await answerQuery(wallets, name, context) : undefined

    if (answer !== undefined) {
      context.status = answer.status
      context.set({ 'Content-Type': SPSP_TYPE, 'Cache-Control': 'no-cache', Vary: 'Accept', ...CORS })
      context.body = JSON.stringify(answer.body)
    } else if (name !== undefined && context.method === 'OPTIONS') {
      context.status = 204
      context.set({ ...CORS, 'Access-Control-Allow-Methods': 'GET', 'Access-Control-Max-Age': '86400' })
    } else {
      await next()
    }
  }
}
