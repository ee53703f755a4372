// The steps that every guide has in common, as an app takes them.
import { hash, randomUUID } from 'node:crypto'
import { setTimeout as sleep } from 'node:timers/promises'
import { OpenPaymentsClientError } from '@interledger/open-payments'
import { approveInBrowser } from './browser.js'

/** Where the app would serve the owner's return. The stand-in for the browser does not go there. */
const FINISH_URI = 'http://localhost:3344/finish'

/** The first argument of the SDK's calls that create or list. */
export const at = (wallet, token) => ({ url: wallet.resourceServer, accessToken: token.value })

/** A token for incoming payments or quotes, which needs nobody's consent. */
export async function requestToken(client, wallet, type, actions) {
  const grant = await client.grant.request(
    { url: wallet.authServer },
    { access_token: { access: [{ type, actions }] } },
  )
  return grant.access_token
}

/** A token for outgoing payments, which the wallet's owner has to approve. */
export async function requestSpendingToken(client, wallet, owner, { actions, limits }) {
  const nonce = randomUUID()
  const { interact, continue: next } = await client.grant.request(
    { url: wallet.authServer },
    {
      access_token: { access: [{ type: 'outgoing-payment', identifier: wallet.id, actions, limits }] },
      interact: { start: ['redirect'], finish: { method: 'redirect', uri: FINISH_URI, nonce } },
    },
  )

  const { searchParams } = await approveInBrowser(interact.redirect, owner)
  const reference = searchParams.get('interact_ref')
  // The SDK leaves this check to the app. It ties the owner's return to this very request.
  const expected = hash('sha256', [nonce, interact.finish, reference, wallet.authServer].join('\n'), 'base64')
  if (searchParams.get('hash') !== expected) throw new Error('the interaction hash is wrong.')

  const continuation = { url: next.uri, accessToken: next.access_token.value }
  return (await client.grant.continue(continuation, { interact_ref: reference })).access_token
}

/** Creating an outgoing payment only starts it. Gives the payment once all of it has been sent. */
export async function whenSent(client, { id }, token) {
  for (;;) {
    const payment = await client.outgoingPayment.get({ url: id, accessToken: token.value })
    if (payment.failed) throw new Error(`the payment ${id} has failed.`)
    if (payment.sentAmount.value === payment.debitAmount.value) return payment
    await sleep(25)
  }
}

/** For a request that is meant to be refused. Gives the status and the reason. */
export async function refusalOf(request) {
  try {
    await request
  } catch (error) {
    if (error instanceof OpenPaymentsClientError && error.status >= 400) return `${error.status}, ${error.description}`
    throw error
  }
  throw new Error('the request was not refused.')
}
