import assert from 'node:assert/strict'
import { createHmac } from 'node:crypto'
import { text } from 'node:stream/consumers'
import { serve } from '../receipts/support.js'
import { reject } from '../support/packets.js'
import { temporaryFolder } from '../support/resources.js'
import { eventually } from '../support/waiting.js'
import { sendStreamPacket } from '../wallets/streams.js'
import { startHost, startHostProcess } from '../wallets/support.js'
import { startPayer, streamOf } from './network.js'
import { ended, newClient, serving, usd } from './support.js'

const SECRET = 'secret-of-the-webhook'

/** An operator's endpoint. `attempts` are all that it has seen, and `events` those that it has acknowledged. */
async function startEndpoint(settings) {
  const endpoint = { attempts: [], events: [], statusFor: () => 200 }
  const url = await serve(async (request, response) => {
    const body = await text(request)
    const event = JSON.parse(body)
    const status = endpoint.statusFor(event)
    endpoint.attempts.push({ body, event, signature: request.headers['rafiki-signature'] })
    if (status === 200) endpoint.events.push(event)
    response.writeHead(status).end()
  })
  const about = (id) => endpoint.events.filter(({ data }) => data.id === id)
  return Object.assign(endpoint, {
    webhooks: { url, secret: SECRET, ...settings },
    /** Waits until just these types have come about the resource, and gives the last one's data. */
    async expect({ id }, ...types) {
      await eventually(() =>
        assert.deepEqual(
          about(id).map(({ type }) => type),
          types,
        ),
      )
      return about(id).at(-1).data
    },
  })
}

const sortingKeys = (_, value) =>
  value?.constructor === Object ? Object.fromEntries(Object.entries(value).sort(([a], [b]) => (a < b ? -1 : 1))) : value

describe('webhooks', () => {
  it('report each turn in the life of a payment, signed as Rafiki signs', async () => {
    const endpoint = await startEndpoint()
    const { webhooks, expect } = endpoint
    const { sender, link, app, incoming, quote, create } = await startPayer({
      left: serving({ webhooks, retryFor: 0 }),
      right: serving({ webhooks }),
    })
    const lapsing = await incoming({ expiresAt: new Date(Date.now() + 1000).toISOString() })
    const [fixed, open] = [await incoming({ incomingAmount: usd(50), metadata: { z: 'é', a: [1] } }), await incoming()]
    const paid = await create({ incomingPayment: fixed.id })
    const completed = await expect(paid, 'outgoing_payment.created', 'outgoing_payment.completed')
    assert.deepEqual([completed.wallet, completed.sentAmount, completed.deliveredAmount], ['alice', usd(50), usd(50)])
    const received = await expect(fixed, 'incoming_payment.created', 'incoming_payment.completed')
    assert.deepEqual([received.wallet, received.receivedAmount, received.metadata], ['bob', usd(50), fixed.metadata])

    const { id: quoteId } = await quote(open, { debitAmount: usd(5) })
    link.carry = () => reject('F02')
    const failed = await expect(await create({ quoteId }), 'outgoing_payment.created', 'outgoing_payment.failed')
    assert.deepEqual([failed.failed, failed.sentAmount], [true, usd(0)])
    assert.match(failed.error, /F02/)
    await app.sdk.incomingPayment.complete({ url: open.id, accessToken: open.token.value })
    await expect(open, 'incoming_payment.created', 'incoming_payment.completed')
    await expect(lapsing, 'incoming_payment.created', 'incoming_payment.expired')

    for (const { body, event, signature } of endpoint.attempts) {
      const [, time, digest] = /^t=(\d{13}), v1=([0-9a-f]{64})$/.exec(signature)
      assert.equal(digest, createHmac('sha256', SECRET).update(`${time}.${body}`).digest('hex'))
      assert.deepEqual([body, Object.keys(event)], [JSON.stringify(event, sortingKeys), ['data', 'id', 'type']])
      assert.doesNotMatch(body, /sharedSecret/)
    }
    assert.equal((await sender.admin.get('/health')).checks.webhook, 'ok')
  })

  it('are sent again until acknowledged, and one that is refused holds up no other', async () => {
    const endpoint = await startEndpoint()
    const host = await startHost(serving({ webhooks: endpoint.webhooks }))
    const [bob, app] = [await host.wallet('bob'), await newClient(host)]
    endpoint.statusFor = ({ data }) => (data.metadata?.isRefused ? 500 : 200)

    const refused = await app.incoming(bob.url, { metadata: { isRefused: true } })
    await eventually(async () => assert.match((await host.admin.get('/health')).checks.webhook, /HTTP 500/))
    await endpoint.expect(await app.incoming(bob.url), 'incoming_payment.created')
    endpoint.statusFor = () => 200
    await endpoint.expect(refused, 'incoming_payment.created')
    const bodies = endpoint.attempts.filter(({ event }) => event.data.id === refused.id).map(({ body }) => body)
    assert.deepEqual([bodies.length > 1, new Set(bodies).size], [true, 1])
  })

  it('survive kill -9, and keep their secret out of the log', async () => {
    const endpoint = await startEndpoint()
    endpoint.statusFor = () => 503
    const { webhooks } = endpoint
    const host = await startHostProcess(serving({ webhooks }, { storePath: temporaryFolder(), logLevel: 'trace' }))
    const [alice, bob, app] = [
      await host.wallet('alice', { funds: 9 }),
      await host.wallet('bob'),
      await newClient(host),
    ]
    const fixed = await app.incoming(bob.url, { incomingAmount: usd(9) })
    await ended(host, await app.pay(alice.url, await app.approved(host, alice.url), { incomingPayment: fixed.id }))

    await host.kill()
    endpoint.statusFor = () => 200
    const restarted = await host.restart()
    const types = ['incoming', 'outgoing'].flatMap((way) => [`${way}_payment.completed`, `${way}_payment.created`])
    await eventually(() => assert.deepEqual(endpoint.events.map(({ type }) => type).sort(), types))
    for (const { stdout, stderr } of [host, restarted]) assert.ok(!(stdout + stderr).includes(SECRET))
  })

  it('report low liquidity once, and again only after it has recovered', async () => {
    const { webhooks, expect, events } = await startEndpoint({ liquidityThresholds: { ahead: '500' } })
    const { sender, app, alice, incoming, pay } = await startPayer({
      left: serving({ webhooks }),
      links: [{ balance: { minimum: '-1000', maximum: '10000' } }],
    })
    const { id: incomingPayment } = await incoming()
    const send = (amount) => pay({ incomingPayment, debitAmount: usd(amount) })
    const LOW = 'peer.liquidity_low'
    /** The webhook and the watch run equally often, so two events in a row outlast a round of the watch. */
    async function letWatchRun() {
      for (let round = 0; round < 2; round++) {
        const before = events.length
        await app.incoming(alice.url)
        await eventually(() => events.slice(before).some(({ type }) => type === 'incoming_payment.created'))
      }
    }

    await send(500)
    await letWatchRun()
    await send(100)
    assert.deepEqual(await expect({ id: 'ahead' }, LOW), { id: 'ahead', liquidity: usd(400), threshold: usd(500) })
    await send(100)
    await letWatchRun()

    const refill = streamOf(await app.incoming(alice.url))
    assert.equal((await sendStreamPacket(sender.ahead.dataHandler, refill, 700)).outcome, 'fulfilled')
    await letWatchRun()
    await send(900)
    assert.deepEqual((await expect({ id: 'ahead' }, LOW, LOW)).liquidity, usd(100))
  })
})
