// "Complete an Incoming Payment": one for 2.50 dollars is closed when 2.00 have arrived, and then takes no more.
import { inWords, usd } from './support/money.js'
import { startBanks } from './support/network.js'
import { at, refusalOf, requestSpendingToken, requestToken, whenSent } from './support/steps.js'

const { cloudnine, happylife, finish } = await startBanks({ cloudnine: {}, happylife: {} })
const alice = await cloudnine.openWallet('alice', { cents: 10_00 })
const bob = await happylife.openWallet('bob')
const client = await cloudnine.registerApp('pay-a-friend')

const sender = await client.walletAddress.get({ url: alice.url })
const recipient = await client.walletAddress.get({ url: bob.url })

const receiving = await requestToken(client, recipient, 'incoming-payment', ['create', 'complete'])
const incoming = await client.incomingPayment.create(at(recipient, receiving), {
  walletAddress: recipient.id,
  incomingAmount: usd(2_50),
  expiresAt: new Date(Date.now() + 600_000).toISOString(),
  metadata: { description: 'A coffee' },
})

const spending = await requestSpendingToken(client, sender, alice, {
  actions: ['create', 'read'],
  limits: { debitAmount: usd(2_50) },
})
const pay = (debitAmount) =>
  client.outgoingPayment.create(at(sender, spending), {
    walletAddress: sender.id,
    incomingPayment: incoming.id,
    debitAmount,
  })
await whenSent(client, await pay(usd(2_00)), spending)

const { receivedAmount, incomingAmount, completed } = await client.incomingPayment.complete({
  url: incoming.id,
  accessToken: receiving.value,
})
console.log(`Received ${inWords(receivedAmount)} of ${inWords(incomingAmount)}, completed ${completed}.`)
console.log(`The rest: ${await refusalOf(pay(usd(50)))}`)

await finish()
