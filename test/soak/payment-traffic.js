// Payments between wallets at the two ends. Each flow has a pair of wallets to itself.
import assert from 'node:assert/strict'
import { randomUUID } from 'node:crypto'
import { newClient } from '../open-payments/support.js'
import { adminClient } from '../support/admin-client.js'
import { sleep } from '../support/waiting.js'
import { Flow } from './flow.js'
import { ASSETS, RATES } from './layout.js'
import { MAX_PACKET_AMOUNT } from './network.js'

const FUNDS = 10n ** 15n
const POLL_MS = 200

/** A connector as `newClient` wants it. */
const hostOf = ({ name, admin }) => ({
  admin,
  async wallet(wallet, settings) {
    const { status, body } = await admin.put(`/wallets/${wallet}`, { ...ASSETS[name], ...settings })
    assert.equal(status, 201, JSON.stringify(body))
    return body
  },
})

/** Asks until there is an answer, through whatever the connector suffers meanwhile. */
async function insist(ask, signal) {
  for (;;) {
    const answer = await ask().catch((error) => {
      if (!isPassing(error)) throw error
    })
    if (answer !== undefined) return answer
    await sleep(POLL_MS)
    // Never resolving is how a payment that outlives the run stays stuck.
    if (signal.aborted) await new Promise(() => undefined)
  }
}

/** No answer at all, a 503, or a server that cannot fetch the client's key from the other. */
const isPassing = (error) =>
  !(error instanceof assert.AssertionError) && ((error.status ?? 503) === 503 || error.code === 'invalid_client')

async function ended(admin, method, path, body) {
  const answer = await admin.request(method, path, body)
  assert.ok([200, 503].includes(answer.status), `${method} ${path}: ${answer.status} ${JSON.stringify(answer.body)}`)
  return answer.status === 200 && answer.body.state !== 'sending' ? answer.body : undefined
}

function overSpsp({ payer, payee, signal }) {
  return async (amount) => {
    const admin = adminClient(payer.connector.admin.port, { 'idempotency-key': randomUUID() })
    const request = { receiver: payee.url, amount: String(amount) }
    const payment = await insist(() => ended(admin, 'POST', `/wallets/${payer.name}/payments`, request), signal)
    return { ...payment, charged: payment.sent }
  }
}

/** The whole flow with the official SDK, three grants included. Gives `undefined` if it did not come to a payment. */
async function overOpenPayments({ payer, payee, signal }) {
  const { admin } = payer.connector
  const app = await newClient(hostOf(payer.connector))

  async function prepare(amount) {
    const incoming = await app.incoming(payee.url, { incomingAmount: { value: String(amount), ...payee.asset } })
    const quote = await app.quote(payer.url, incoming.id)
    const token = await app.approved({ admin }, payer.url, { debitAmount: quote.debitAmount })
    return { incoming, quote, token, server: await app.at(payer.url, token) }
  }

  /** A quote is paid once at most, so a refusal may mean that an earlier try got through, and lost its answer. */
  const create = ({ quote, server }) =>
    app.sdk.outgoingPayment.create(server, { walletAddress: payer.url, quoteId: quote.id }).catch(async (error) => {
      if (isPassing(error)) throw error
      const { result } = await app.sdk.outgoingPayment.list({ ...server, walletAddress: payer.url }, { first: 100 })
      return result.find(({ quoteId }) => quoteId === quote.id) ?? assert.fail(error.description)
    })

  return async (amount) => {
    const prepared = await prepare(amount).catch((error) => {
      // A quote is refused while the path is down.
      if (!isPassing(error) && error.code !== 'invalid_receiver') throw error
    })
    if (prepared === undefined) return undefined

    const { id } = await insist(() => create(prepared), signal)
    const path = `/wallets/${payer.name}/payments/${id.split('/').at(-1)}`
    const payment = await insist(() => ended(admin, 'GET', path), signal)
    const { sentAmount } = await insist(
      () => app.sdk.outgoingPayment.get({ url: id, accessToken: prepared.token.value }),
      signal,
    )
    const { receivedAmount } = await insist(prepared.incoming.read, signal)
    return { ...payment, charged: sentAmount.value, received: BigInt(receivedAmount.value) }
  }
}

const KINDS = [
  { title: 'SPSP', pace: { perSecond: 1, mostAtOnce: 8 }, open: overSpsp },
  { title: 'Open Payments', pace: { perSecond: 0.5, mostAtOnce: 6 }, open: overOpenPayments },
]

async function startFlow({ title, pace, open }, [from, to], random, signal) {
  const wallet = async (connector, role) => {
    const name = `${title.replace(' ', '-')}-${role}`
    const { url } = await hostOf(connector).wallet(name)
    return { connector, name, url, asset: ASSETS[connector.name] }
  }
  const [payer, payee] = [await wallet(from, 'payer'), await wallet(to, 'payee')]
  assert.equal((await from.admin.post(`/wallets/${payer.name}/deposits`, { amount: String(FUNDS) })).status, 200)
  const pay = await open({ payer, payee, signal })
  const rate = RATES[payee.asset.assetCode] / RATES[payer.asset.assetCode]

  const payments = []
  const flow = new Flow(`${title} from ${from.name}`, pace, async () => {
    const begunAtMs = Date.now()
    const payment = await pay(random.between(MAX_PACKET_AMOUNT / 2, 10 * MAX_PACKET_AMOUNT))
    if (payment === undefined) return 'not begun'
    payments.push({
      id: payment.id,
      tookMs: Date.now() - begunAtMs,
      charged: BigInt(payment.charged),
      delivered: BigInt(payment.delivered),
      /** The most that the packets without a reply can have brought the payee. */
      unconfirmed: BigInt(Math.ceil(Number(payment.unconfirmed ?? 0) * rate)),
      received: payment.received,
    })
    return payment.state === 'completed' ? 'ok' : 'failed'
  })

  flow.statement = async () => {
    const [left, arrived] = await Promise.all(
      [payer, payee].map(({ connector, name }) => connector.admin.get(`/wallets/${name}`)),
    )
    return {
      flow: flow.name,
      payments,
      unfinished: flow.underWay,
      spent: FUNDS - BigInt(left.balance),
      reserved: BigInt(left.reserved),
      received: BigInt(arrived.balance),
    }
  }
  return flow
}

/** Each also has `statement()`: what its payments have reported, beside what its wallets hold. */
export function paymentFlows({ connectors: { west, east } }, random, signal) {
  const directions = [
    [west, east],
    [east, west],
  ]
  return Promise.all(KINDS.flatMap((kind) => directions.map((ends) => startFlow(kind, ends, random, signal))))
}
