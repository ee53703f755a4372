// "Send recurring remittances with a fixed debit amount": 200 dollars a month for three months, at 20 pesos each.
import { inWords, usd } from './support/money.js'
import { startBanks } from './support/network.js'
import { at, refusalOf, requestSpendingToken, requestToken } from './support/steps.js'

const { cloudnine, happylife, finish } = await startBanks({ cloudnine: {}, happylife: { rates: { MXN: 20 } } })
const alice = await cloudnine.openWallet('alice', { cents: 600_00 })
const carlos = await happylife.openWallet('carlos', { assetCode: 'MXN' })
const client = await cloudnine.registerApp('send-home')

const sender = await client.walletAddress.get({ url: alice.url })
const recipient = await client.walletAddress.get({ url: carlos.url })

const receiving = await requestToken(client, recipient, 'incoming-payment', ['create'])
const spending = await requestSpendingToken(client, sender, alice, {
  actions: ['create'],
  limits: { debitAmount: usd(200_00), interval: `R3/${new Date().toISOString()}/P1M` },
})

async function remit() {
  const incoming = await client.incomingPayment.create(at(recipient, receiving), { walletAddress: recipient.id })
  return client.outgoingPayment.create(at(sender, spending), {
    walletAddress: sender.id,
    incomingPayment: incoming.id,
    debitAmount: usd(200_00),
  })
}

const { debitAmount, receiveAmount } = await remit()
console.log(`This month: ${inWords(debitAmount)} delivers ${inWords(receiveAmount)}.`)
console.log(`Again this month: ${await refusalOf(remit())}`)

await finish()
