// The SDK's README: the client that needs no key, an error, and a marketplace's checkout of 50 dollars.
import { randomUUID } from 'node:crypto'
import { createUnauthenticatedClient } from '@interledger/open-payments'
import { inWords, usd } from './support/money.js'
import { startBanks } from './support/network.js'
import { refusalOf, requestSpendingToken, requestToken, whenSent } from './support/steps.js'

const { cloudnine, happylife, finish } = await startBanks({ cloudnine: {}, happylife: {} })
const alice = await cloudnine.openWallet('alice', { cents: 80_00 })
const shoeShop = await happylife.openWallet('shoe-shop')
const client = await happylife.registerApp('marketplace')
const anyone = await createUnauthenticatedClient({})

const customer = await anyone.walletAddress.get({ url: alice.url })
const merchant = await client.walletAddress.get({ url: shoeShop.url })
// The README takes a wallet address's origin for its resource server. With Switchyard it is.
const atOrigin = (wallet, token) => ({ url: new URL(wallet.id).origin, accessToken: token.value })

const receiving = await requestToken(client, merchant, 'incoming-payment', ['read-all', 'create'])
const incoming = await client.incomingPayment.create(atOrigin(merchant, receiving), {
  walletAddress: merchant.id,
  incomingAmount: usd(50_00),
  metadata: { externalRef: 'order-1042', description: 'Walking boots' },
})

const quoting = await requestToken(client, customer, 'quote', ['create', 'read'])
const quote = await client.quote.create(atOrigin(customer, quoting), {
  method: 'ilp',
  walletAddress: customer.id,
  receiver: incoming.id,
})

// The README also limits the receiveAmount, but the SDK itself refuses to send both.
const spending = await requestSpendingToken(client, customer, alice, {
  actions: ['read', 'create', 'list'],
  limits: { debitAmount: quote.debitAmount },
})
const payment = await client.outgoingPayment.create(atOrigin(customer, spending), {
  walletAddress: customer.id,
  quoteId: quote.id,
  metadata: { description: 'Boots from the shoe shop' },
})
await whenSent(client, payment, spending)

const { result } = await client.outgoingPayment.list({ ...atOrigin(customer, spending), walletAddress: customer.id })
for (const { metadata, sentAmount } of result) console.log(`${metadata.description}: ${inWords(sentAmount)}.`)

// The README calls this getPublic, which is its name on the authenticated client only.
const { receivedAmount } = await anyone.incomingPayment.get({ url: incoming.id })
console.log(`Anyone with its URL sees that the incoming payment has ${inWords(receivedAmount)}.`)
const unknown = `${merchant.resourceServer}/incoming-payments/${randomUUID()}`
console.log(`An unknown one: ${await refusalOf(anyone.incomingPayment.get({ url: unknown }))}`)

await finish()
