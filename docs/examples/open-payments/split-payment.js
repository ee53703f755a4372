// "Split an incoming payment": one approval of 100 dollars pays a merchant 99 and the platform 1, across three banks.
import { inWords, usd } from './support/money.js'
import { startBanks } from './support/network.js'
import { at, requestSpendingToken, requestToken, whenSent } from './support/steps.js'

const { cloudnine, happylife, coolwallet, finish } = await startBanks({ cloudnine: {}, happylife: {}, coolwallet: {} })
const alice = await cloudnine.openWallet('alice', { cents: 150_00 })
const shares = [
  { payee: await happylife.openWallet('merchant'), amount: usd(99_00) },
  { payee: await coolwallet.openWallet('platform'), amount: usd(1_00) },
]
const client = await coolwallet.registerApp('marketplace')

const customer = await client.walletAddress.get({ url: alice.url })
const quoting = await requestToken(client, customer, 'quote', ['create', 'read'])

async function quoteFor({ payee, amount }) {
  const recipient = await client.walletAddress.get({ url: payee.url })
  const receiving = await requestToken(client, recipient, 'incoming-payment', ['read', 'create'])
  const incoming = await client.incomingPayment.create(
    { url: new URL(recipient.id).origin, accessToken: receiving.value },
    { walletAddress: recipient.id, incomingAmount: amount, expiresAt: new Date(Date.now() + 600_000).toISOString() },
  )
  return client.quote.create(
    { url: new URL(customer.id).origin, accessToken: quoting.value },
    { method: 'ilp', walletAddress: customer.id, receiver: incoming.id },
  )
}
const quotes = await Promise.all(shares.map(quoteFor))

const spending = await requestSpendingToken(client, customer, alice, {
  actions: ['read', 'create'],
  limits: { receiveAmount: usd(100_00) },
})
for (const { id: quoteId } of quotes) {
  const payment = await client.outgoingPayment.create(at(customer, spending), { walletAddress: customer.id, quoteId })
  const { sentAmount } = await whenSent(client, payment, spending)
  console.log(`Sent ${inWords(sentAmount)}. The grant has delivered ${inWords(payment.grantSpentReceiveAmount)}.`)
}

await finish()
