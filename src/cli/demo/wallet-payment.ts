// An app has one wallet pay another through Open Payments.
import { setTimeout as sleep } from 'node:timers/promises'
import type { Asset } from '../../kit/account.js'
import { type Amount, amountOf } from '../../open-payments/api.js'
import { money } from './money.js'
import type { Network } from './network.js'
import { smallestUnits, type WalletName, WALLETS } from './plan.js'
import { ask, Signer } from './requests.js'

const EUROS = 5
const POLL_MS = 20

interface WalletAddress extends Asset {
  readonly id: string
  readonly authServer: string
  readonly resourceServer: string
}

interface Token {
  readonly access_token: { readonly value: string }
}

interface Grant extends Token {
  readonly continue: Token & { readonly uri: string }
}

interface Quote {
  readonly id: string
  readonly debitAmount: Amount
  readonly receiveAmount: Amount
}

interface Wallet extends WalletAddress {
  readonly adminUrl: string
  /** Its place in the admin API. */
  readonly recordUrl: string
}

async function openWallet(name: WalletName, { adminUrls }: Network): Promise<Wallet> {
  const { connector, asset, funds } = WALLETS[name]
  const [adminUrl, recordUrl] = [adminUrls[connector], `${adminUrls[connector]}/wallets/${name}`]
  const { url } = await ask<{ url: string }>('PUT', recordUrl, asset)
  if (funds > 0) await ask('POST', `${recordUrl}/deposits`, { amount: smallestUnits(funds, asset).toString() })
  return { ...(await ask<WalletAddress>('GET', url)), adminUrl, recordUrl }
}

/** Waits for any payment from the wallet to end. */
async function balanceOf(wallet: Wallet): Promise<string> {
  for (;;) {
    const { balance, reserved } = await ask<{ balance: string; reserved: string }>('GET', wallet.recordUrl)
    if (reserved === '0') return money(balance, wallet)
    await sleep(POLL_MS)
  }
}

async function pay(payer: Wallet, payee: Wallet): Promise<Quote> {
  // The app is the payer's own, so it goes by the payer's wallet address.
  const app = new Signer()
  await ask('POST', `${payer.recordUrl}/keys`, { jwk: app.jwk })
  const requestGrant = ({ authServer }: Wallet, access: object, interact?: object): Promise<Grant> =>
    app.ask('POST', authServer, undefined, {
      client: payer.id,
      access_token: { access: [{ actions: ['create'], ...access }] },
      interact,
    })
  const create = <Made>(wallet: Wallet, collection: string, grant: Token, fields: object): Promise<Made> =>
    app.ask('POST', `${wallet.resourceServer}/${collection}`, grant.access_token.value, {
      walletAddress: wallet.id,
      ...fields,
    })

  const receiving = await requestGrant(payee, { type: 'incoming-payment' })
  const incomingAmount = amountOf(smallestUnits(EUROS, payee), payee)
  const incoming = await create<{ id: string }>(payee, 'incoming-payments', receiving, { incomingAmount })

  const quoting = await requestGrant(payer, { type: 'quote' })
  const quote = await create<Quote>(payer, 'quotes', quoting, { method: 'ilp', receiver: incoming.id })

  const access = { type: 'outgoing-payment', identifier: payer.id, limits: { debitAmount: quote.debitAmount } }
  const { continue: next } = await requestGrant(payer, access, { start: ['redirect'] })
  // In place of the owner at the consent page.
  const { grants } = await ask<{ grants: [{ id: string }] }>('GET', `${payer.adminUrl}/grants?state=pending`)
  await ask('POST', `${payer.adminUrl}/grants/${grants[0].id}/approve`)
  const spending = await app.ask<Token>('POST', next.uri, next.access_token.value, {})

  await create(payer, 'outgoing-payments', spending, { quoteId: quote.id })
  return quote
}

/** Erin pays frank across all three connectors. Gives the lines that tell of it. */
export async function walletPayment(network: Network): Promise<string[]> {
  const [erin, frank] = await Promise.all([openWallet('erin', network), openWallet('frank', network)])
  const before = { erin: await balanceOf(erin), frank: await balanceOf(frank) }
  const { debitAmount, receiveAmount } = await pay(erin, frank)
  return [
    `Over Open Payments, frank asked for ${money(receiveAmount.value, frank)}, ` +
      `and erin approved a quote of at most ${money(debitAmount.value, erin)}.`,
    `  erin's wallet at west: ${before.erin} before, ${await balanceOf(erin)} after`,
    `  frank's wallet at east: ${before.frank} before, ${await balanceOf(frank)} after`,
    'Their wallet addresses:',
    ...[erin, frank].map(({ id }) => `  curl ${id}`),
  ]
}
