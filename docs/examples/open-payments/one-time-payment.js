// "Make a one-time payment": 10 dollars from a wallet at one bank to a wallet at another.
import { inWords, usd } from './support/money.js'
import { startBanks } from './support/network.js'
import { at, requestSpendingToken, requestToken, whenSent } from './support/steps.js'

const { cloudnine, happylife, finish } = await startBanks({ cloudnine: {}, happylife: {} })
const alice = await cloudnine.openWallet('alice', { cents: 100_00 })
const bob = await happylife.openWallet('bob')
const client = await cloudnine.registerApp('pay-a-friend')

const sender = await client.walletAddress.get({ url: alice.url })
const recipient = await client.walletAddress.get({ url: bob.url })

const receiving = await requestToken(client, recipient, 'incoming-payment', ['read', 'create'])
const incoming = await client.incomingPayment.create(at(recipient, receiving), {
  walletAddress: recipient.id,
  incomingAmount: usd(10_00),
})

const quoting = await requestToken(client, sender, 'quote', ['create', 'read'])
const quote = await client.quote.create(at(sender, quoting), {
  method: 'ilp',
  walletAddress: sender.id,
  receiver: incoming.id,
})
console.log(`Quote: ${inWords(quote.debitAmount)} delivers ${inWords(quote.receiveAmount)}.`)

const spending = await requestSpendingToken(client, sender, alice, {
  actions: ['read', 'create'],
  limits: { debitAmount: usd(10_00) },
})
const payment = await client.outgoingPayment.create(at(sender, spending), {
  walletAddress: sender.id,
  quoteId: quote.id,
})
await whenSent(client, payment, spending)

const paid = await client.incomingPayment.get({ url: incoming.id, accessToken: receiving.value })
console.log(`Incoming payment: received ${inWords(paid.receivedAmount)}, completed ${paid.completed}.`)

await finish()
