// "Create an Outgoing Payment": both forms of the request, and both refusals. The sender's bank takes a dollar each time.
import { inWords, usd } from './support/money.js'
import { startBanks } from './support/network.js'
import { at, refusalOf, requestSpendingToken, requestToken, whenSent } from './support/steps.js'

const { cloudnine, happylife, finish } = await startBanks({
  cloudnine: { fees: { USD: { fixed: 1_00 } } },
  happylife: {},
})
const alice = await cloudnine.openWallet('alice', { cents: 100_00 })
const bob = await happylife.openWallet('bob')
const client = await cloudnine.registerApp('pay-a-friend')

const sender = await client.walletAddress.get({ url: alice.url })
const recipient = await client.walletAddress.get({ url: bob.url })

const receiving = await requestToken(client, recipient, 'incoming-payment', ['create'])
const incoming = await client.incomingPayment.create(at(recipient, receiving), { walletAddress: recipient.id })

const quoting = await requestToken(client, sender, 'quote', ['create'])
const quote = await client.quote.create(at(sender, quoting), {
  method: 'ilp',
  walletAddress: sender.id,
  receiver: incoming.id,
  receiveAmount: usd(25_00),
})

const spending = await requestSpendingToken(client, sender, alice, {
  actions: ['create', 'read'],
  limits: { debitAmount: usd(52_00) },
})
const create = (token, fields) =>
  client.outgoingPayment.create(at(sender, token), { walletAddress: sender.id, ...fields })

const fromQuote = { quoteId: quote.id, metadata: { externalRef: 'from a quote' } }
const direct = { incomingPayment: incoming.id, debitAmount: usd(26_00), metadata: { externalRef: 'without a quote' } }
for (const fields of [fromQuote, direct]) {
  const { metadata, sentAmount, receiveAmount } = await whenSent(client, await create(spending, fields), spending)
  console.log(`Paid ${metadata.externalRef}: ${inWords(sentAmount)} delivered ${inWords(receiveAmount)}.`)
}

console.log(`Past the limit: ${await refusalOf(create(spending, direct))}`)
await client.token.revoke({ url: spending.manage, accessToken: spending.value })
console.log(`With a revoked token: ${await refusalOf(create(spending, direct))}`)

await finish()
