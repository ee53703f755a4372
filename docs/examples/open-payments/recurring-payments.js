// "Make recurring payments": one approval for 50 dollars a month, for three months. This is the first month.
import { inWords, usd } from './support/money.js'
import { startBanks } from './support/network.js'
import { at, refusalOf, requestSpendingToken, requestToken, whenSent } from './support/steps.js'

const { cloudnine, happylife, finish } = await startBanks({ cloudnine: {}, happylife: {} })
const alice = await cloudnine.openWallet('alice', { cents: 200_00 })
const gym = await happylife.openWallet('gym')
const client = await happylife.registerApp('subscriptions')

const sender = await client.walletAddress.get({ url: alice.url })
const recipient = await client.walletAddress.get({ url: gym.url })

const spending = await requestSpendingToken(client, sender, alice, {
  actions: ['read', 'create'],
  limits: { debitAmount: usd(50_00), interval: `R3/${new Date().toISOString()}/P1M` },
})
const receiving = await requestToken(client, recipient, 'incoming-payment', ['read', 'create'])

async function collect() {
  // A grant outlasts its tokens, so each month begins with new ones.
  for (const token of [spending, receiving]) {
    const { access_token: rotated } = await client.token.rotate({ url: token.manage, accessToken: token.value })
    Object.assign(token, rotated)
  }
  const incoming = await client.incomingPayment.create(at(recipient, receiving), {
    walletAddress: recipient.id,
    incomingAmount: usd(50_00),
  })
  // With no quote and no debitAmount, the incoming payment's amount is what is paid.
  return client.outgoingPayment.create(at(sender, spending), { walletAddress: sender.id, incomingPayment: incoming.id })
}

const { sentAmount } = await whenSent(client, await collect(), spending)
console.log(`This month: sent ${inWords(sentAmount)}.`)
console.log(`Again this month: ${await refusalOf(collect())}`)

await finish()
