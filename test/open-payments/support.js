import assert from 'node:assert/strict'
import { generateKeyPairSync, randomUUID } from 'node:crypto'
import { createAuthenticatedClient } from '@interledger/open-payments'
import { eventually } from '../support/waiting.js'

export const usd = (value) => ({ value: String(value), assetCode: 'USD', assetScale: 2 })
export const mxn = (value) => ({ value: String(value), assetCode: 'MXN', assetScale: 2 })

/** A connector's options with Open Payments on. */
export const serving = (openPayments = {}, options = {}) => ({
  openPayments: { enabled: true, ...openPayments },
  ...options,
})

export const FINISH = { method: 'redirect', uri: 'https://app.example/finish', nonce: 'client-nonce' }

/** The official SDK, with response validation on, as a new wallet of the host. Its helpers take wallet addresses. */
export async function newClient(host, name = `app-${randomUUID()}`) {
  const { url } = await host.wallet(name, { publicName: name })
  const { privateKey, publicKey } = generateKeyPairSync('ed25519')
  const jwk = { ...publicKey.export({ format: 'jwk' }), kid: randomUUID(), alg: 'EdDSA' }
  assert.equal((await host.admin.post(`/wallets/${name}/keys`, { jwk })).status, 201)
  const sdk = await createAuthenticatedClient({ walletAddressUrl: url, privateKey, keyId: jwk.kid, logLevel: 'silent' })

  const serversOf = (wallet) => sdk.walletAddress.get({ url: wallet })
  const at = async (wallet, token) => ({ url: (await serversOf(wallet)).resourceServer, accessToken: token.value })
  const request = async (wallet, access, rest) =>
    sdk.grant.request({ url: (await serversOf(wallet)).authServer }, { access_token: { access }, ...rest })
  const immediate = async (wallet, type, actions) => (await request(wallet, [{ type, actions }])).access_token

  return {
    sdk,
    name,
    url,
    jwk,
    privateKey,
    at,
    request,
    immediate,

    async incoming(wallet, fields) {
      const token = await immediate(wallet, 'incoming-payment', ['create', 'read', 'complete'])
      const payment = await sdk.incomingPayment.create(await at(wallet, token), { walletAddress: wallet, ...fields })
      return { ...payment, token, read: () => sdk.incomingPayment.get({ url: payment.id, accessToken: token.value }) }
    },

    async quote(wallet, receiver, fields) {
      const token = await immediate(wallet, 'quote', ['create', 'read'])
      return sdk.quote.create(await at(wallet, token), { method: 'ilp', walletAddress: wallet, receiver, ...fields })
    },

    /** An access token for spending, approved through the admin API of the wallet's host. */
    async approved({ admin }, wallet, limits, actions = ['create', 'read', 'list']) {
      const access = [{ type: 'outgoing-payment', actions, identifier: wallet, limits }]
      const { continue: next } = await request(wallet, access, { interact: { start: ['redirect'], finish: FINISH } })
      const { body } = await admin.post(`/grants/${next.uri.split('/').at(-1)}/approve`)
      const reference = new URL(body.redirect).searchParams.get('interact_ref')
      return (
        await sdk.grant.continue({ url: next.uri, accessToken: next.access_token.value }, { interact_ref: reference })
      ).access_token
    },

    pay: async (wallet, token, fields) =>
      sdk.outgoingPayment.create(await at(wallet, token), { walletAddress: wallet, ...fields }),
  }
}

/** The wallet's own record of an outgoing payment, once that has ended. */
export function ended({ admin }, { id, walletAddress }, limitMs) {
  const path = `/wallets/${walletAddress.split('/').at(-1)}/payments/${id.split('/').at(-1)}`
  return eventually(async () => {
    const payment = await admin.get(path)
    return payment.state !== 'sending' && payment
  }, limitMs)
}
