// "Send a remittance with fixed debit amount": exactly 100 dollars, less a fee of 5%, at 17 pesos to the dollar.
import { inWords, usd } from './support/money.js'
import { startBanks } from './support/network.js'
import { at, requestSpendingToken, requestToken, whenSent } from './support/steps.js'

const { cloudnine, happylife, finish } = await startBanks({
  cloudnine: { fees: { USD: { basisPoints: 500 } } },
  happylife: { rates: { MXN: 17 } },
})
const alice = await cloudnine.openWallet('alice', { cents: 250_00 })
const carlos = await happylife.openWallet('carlos', { assetCode: 'MXN' })
const client = await cloudnine.registerApp('send-home')

const sender = await client.walletAddress.get({ url: alice.url })
const recipient = await client.walletAddress.get({ url: carlos.url })

// It has no amount, since what will arrive is not known yet.
const receiving = await requestToken(client, recipient, 'incoming-payment', ['read', 'create'])
const incoming = await client.incomingPayment.create(at(recipient, receiving), { walletAddress: recipient.id })

const quoting = await requestToken(client, sender, 'quote', ['create', 'read'])
const quote = await client.quote.create(at(sender, quoting), {
  method: 'ilp',
  walletAddress: sender.id,
  receiver: incoming.id,
  debitAmount: usd(100_00),
})
console.log(`Quote: ${inWords(quote.debitAmount)} delivers ${inWords(quote.receiveAmount)}.`)

const spending = await requestSpendingToken(client, sender, alice, {
  actions: ['read', 'create'],
  limits: { debitAmount: quote.debitAmount },
})
const payment = await client.outgoingPayment.create(at(sender, spending), {
  walletAddress: sender.id,
  quoteId: quote.id,
})
await whenSent(client, payment, spending)

await finish()
