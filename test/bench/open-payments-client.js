// An Open Payments client that costs little: it signs, and checks nothing but statuses.
import assert from 'node:assert/strict'
import { generateKeyPairSync, randomUUID } from 'node:crypto'
import { Agent, request } from 'undici'
import { signedHeaders } from '#built/src/open-payments/signatures.js'
import { cleanUp } from '../support/resources.js'
import { sleep } from '../support/waiting.js'

export const USD = { assetCode: 'USD', assetScale: 2 }
const POLL_MS = 20
const MAX_POLL_MS = 100

function signingClient() {
  const { privateKey, publicKey } = generateKeyPairSync('ed25519')
  const jwk = { ...publicKey.export({ format: 'jwk' }), kid: randomUUID() }
  const dispatcher = new Agent()
  cleanUp(() => dispatcher.destroy())

  async function send(method, url, token, fields) {
    const body = fields && JSON.stringify(fields)
    const headers = signedHeaders({ method, url, token, body }, { id: jwk.kid, privateKey })
    const response = await request(url, { method, headers, body, dispatcher })
    const text = await response.body.text()
    assert.ok(response.statusCode < 300, text)
    return JSON.parse(text)
  }
  return { jwk, send }
}

/** Gets the three grants. Gives the function that makes one payment with them, and its resources' URLs. */
export async function payingClient(payer, payee) {
  const { jwk, send } = signingClient()
  assert.equal((await payer.admin.post(`/wallets/${payer.wallet}/keys`, { jwk })).status, 201)
  const [from, to] = [payer, payee].map(({ origin, wallet }) => `${origin}/${wallet}`)
  const requestGrant = ({ origin }, access, interact) =>
    send('POST', `${origin}/auth`, undefined, { client: from, access_token: { access: [access] }, interact })

  const access = { type: 'outgoing-payment', actions: ['create', 'read'], identifier: from }
  const { continue: next } = await requestGrant(payer, access, { start: ['redirect'] })
  await payer.admin.post(`/grants/${next.uri.split('/').at(-1)}/approve`)
  const [receiving, quoting, spending] = [
    await requestGrant(payee, { type: 'incoming-payment', actions: ['create'] }),
    await requestGrant(payer, { type: 'quote', actions: ['create'] }),
    await send('POST', next.uri, next.access_token.value, {}),
  ].map((grant) => grant.access_token.value)

  return async function pay(cents) {
    const { id: receiver } = await send('POST', `${payee.origin}/incoming-payments`, receiving, {
      walletAddress: to,
      incomingAmount: { value: String(cents), ...USD },
    })
    const wish = { method: 'ilp', walletAddress: from, receiver }
    const { id: quoteId } = await send('POST', `${payer.origin}/quotes`, quoting, wish)
    let payment = await send('POST', `${payer.origin}/outgoing-payments`, spending, { walletAddress: from, quoteId })

    // The fee counts as sent only once the payment has ended, so this confirms its completion.
    for (let waitMs = POLL_MS; payment.sentAmount.value !== payment.debitAmount.value; waitMs *= 2) {
      await sleep(Math.min(waitMs, MAX_POLL_MS))
      payment = await send('GET', payment.id, spending)
      assert.equal(payment.failed, false)
    }
    return [receiver, quoteId, payment.id]
  }
}
