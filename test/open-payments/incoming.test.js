import assert from 'node:assert/strict'
import { pay, setupPayment, startQuote } from '@interledger/pay'
import { eventually } from '../support/waiting.js'
import { sendStreamPacket } from '../wallets/streams.js'
import { startHost } from '../wallets/support.js'
import { MXN, pesosAt, refused, skipTime, streamOf } from './network.js'
import { ended, FINISH, mxn, newClient, serving, usd } from './support.js'

/** bob, a client, and an account `payer` that sends him packets. */
async function startShop({ openPayments, asset, ...options } = {}) {
  const host = await startHost(serving(openPayments, { accounts: { payer: { maxPacketAmount: '500' } }, ...options }))
  const [bob, app] = [await host.wallet('bob', asset), await newClient(host)]
  const send = async (incoming, amount, minimum = amount) =>
    (await sendStreamPacket(host.payer.dataHandler, streamOf(incoming), amount, minimum)).outcome
  const complete = ({ id, token }) => app.sdk.incomingPayment.complete({ url: id, accessToken: token.value })
  return { host, bob, app, send, complete, incoming: (fields) => app.incoming(bob.url, fields) }
}

const inMs = (ms) => new Date(Date.now() + ms).toISOString()

describe('an incoming payment', () => {
  it('is created and read in full, with a secret for each reader, and shows the public only its total', async () => {
    const { host, bob, app, send, incoming } = await startShop()
    const fields = { incomingAmount: usd(300), expiresAt: inMs(60_000), metadata: { order: { lines: [1, 'é'] } } }
    const made = await incoming(fields)
    assert.ok(made.id.startsWith(`${host.url}/incoming-payments/`))
    assert.equal(await send(made, 120), 'fulfilled')

    const { methods, ...read } = await made.read()
    const same = { id: made.id, createdAt: made.createdAt, walletAddress: bob.url, ...fields }
    assert.deepEqual(read, { ...same, completed: false, receivedAmount: usd(120) })
    assert.notEqual(methods[0].sharedSecret, made.methods[0].sharedSecret)
    assert.deepEqual(await app.sdk.incomingPayment.getPublic({ url: made.id }), {
      receivedAmount: usd(120),
      authServer: `${host.url}/auth`,
    })
    await refused(app.sdk.incomingPayment.getPublic({ url: `${made.id}0` }), 404)
  })

  it('is refused in another asset, for nothing, for the past and for an unknown wallet', async () => {
    const { host, bob, app, incoming } = await startShop()
    await refused(incoming({ incomingAmount: mxn(1) }), 400, /must be in USD at scale 2/)
    await refused(incoming({ incomingAmount: usd(0) }), 400, /above zero/)
    await refused(incoming({ incomingAmount: usd(2n ** 64n) }), 400, /whole number/)
    await refused(incoming({ expiresAt: inMs(-1) }), 400, /in the future/)
    await refused(incoming({ metadata: { note: 'x'.repeat(9000) } }), 400, /metadata/)
    await refused(app.incoming(bob.url, { walletAddress: `${host.url}/nobody` }), 400, /not a wallet address/)
  })

  it('takes no more than its amount from concurrent senders, and completes by itself', async () => {
    const { host, send, incoming } = await startShop()
    const made = await incoming({ incomingAmount: usd(1000) })
    const readers = await Promise.all(Array.from({ length: 12 }, made.read))
    const outcomes = await Promise.all(readers.map((reader) => send(reader, 300)))
    assert.equal(outcomes.filter((outcome) => outcome === 'fulfilled').length, 3)
    assert.deepEqual([await send(made, 100), await send(made, 1)], ['fulfilled', 'F99'])

    const { completed, receivedAmount, methods } = await made.read()
    assert.deepEqual([completed, receivedAmount, methods], [true, usd(1000), []])
    assert.deepEqual([await host.balance('bob'), (await host.admin.balances()).payer], [1000n, '1000'])
    await host.checkBooks()
  })

  it('takes what is due of a packet that overshoots by rounding, and nothing of a larger one', async () => {
    const { host, send, incoming } = await startShop()
    const made = await incoming({ incomingAmount: usd(200) })
    assert.deepEqual([await send(made, 400, 0), await send(made, 202, 201)], ['F99', 'F99'])
    assert.equal(await send(made, 202, 0), 'fulfilled')
    assert.deepEqual([await host.balance('bob'), (await host.admin.get('/ledger')).assets.USD.position], [200n, '2'])
    await host.checkBooks()
  })

  it('takes nothing once it is completed, even of packets that race the request', async () => {
    const { host, send, complete, incoming } = await startShop()
    const made = await incoming()
    await send(made, 1)
    const sendUntilRefused = async () => {
      while ((await send(made, 1)) === 'fulfilled') await new Promise(setImmediate)
    }
    const [answer] = await Promise.all([complete(made), ...Array.from({ length: 4 }, sendUntilRefused)])
    assert.deepEqual([answer.completed, answer.receivedAmount], [true, usd(await host.balance('bob'))])
    assert.deepEqual(await complete(made), answer)
    await host.checkBooks()
  })

  it('keeps what it has and takes no more from the moment that it expires', async () => {
    const { host, send, complete, incoming } = await startShop()
    const made = await incoming({ expiresAt: inMs(5000) })
    await send(made, 7)
    skipTime(5000)
    assert.equal(await send(made, 1), 'F99')
    const { completed, receivedAmount, methods } = await made.read()
    assert.deepEqual([completed, receivedAmount, methods, await host.balance('bob')], [false, usd(7), [], 7n])
    await refused(complete(made), 409, /expired/)
  })

  it("is paid as Rafiki pays: an unsigned read, a grant with interact, and pay's fixed delivery", async () => {
    const { host, incoming } = await startShop({ asset: MXN, ...pesosAt(17) })
    const { sdk } = await newClient(await startHost(serving()))
    const plugin = { sendData: host.payer.dataHandler }

    for (const amount of [25_000, 100]) {
      const { id: url, read } = await incoming({ incomingAmount: mxn(amount) })
      const { authServer } = await (await fetch(url)).json()
      const { access_token: token } = await sdk.grant.request(
        { url: authServer },
        {
          access_token: { access: [{ type: 'incoming-payment', actions: ['read-all'] }] },
          interact: { start: ['redirect'], ...(amount === 100 && { finish: FINISH }) },
        },
      )
      const { address, sharedSecret } = streamOf(await sdk.incomingPayment.get({ url, accessToken: token.value }))
      const destinationAsset = { code: 'MXN', scale: 2 }
      const destination = await setupPayment({ plugin, destinationAddress: address, sharedSecret, destinationAsset })
      const terms = { amountToDeliver: amount, sourceAsset: { code: 'USD', scale: 2 }, prices: { USD: 17, MXN: 1 } }
      const quote = await startQuote({ plugin, destination, slippage: 0.01, ...terms })
      const { error, amountDelivered } = await pay({ plugin, destination, quote })
      assert.deepEqual([error, amountDelivered, (await read()).completed], [undefined, BigInt(amount), true])
    }
    assert.equal(await host.balance('bob'), 25_100n)
    await host.checkBooks()
  })
})

describe('lists of payments', () => {
  /** The pages from one end to the other, as the `number`s in their metadata, and whether each has neighbours. */
  async function walk(list, size, cursorName, more) {
    const pages = []
    for (let cursor; ;) {
      const { pagination, result } = await list({ ...size, ...(cursor && { cursor }) })
      const numbers = result.map(({ metadata }) => metadata.number).join('')
      pages.push(`${pagination.hasPreviousPage ? '<' : ''}${numbers}${pagination.hasNextPage ? '>' : ''}`)
      if (!pagination[more]) return pages
      cursor = pagination[cursorName]
    }
  }

  it('run newest first, page both ways, and hold only what the client has made', async () => {
    const { host, bob, app, incoming } = await startShop()
    const [alice, other] = [await host.wallet('alice', { funds: 100 }), await newClient(host)]
    const spending = await app.approved(host, alice.url)
    const listing = await app.immediate(bob.url, 'incoming-payment', ['list'])
    const lists = [
      [app.sdk.incomingPayment, bob, listing],
      [app.sdk.outgoingPayment, alice, spending],
    ].map(
      ([resource, { url: walletAddress }, token]) =>
        (page) =>
          resource.list({ url: host.url, walletAddress, accessToken: token.value }, page),
    )
    const empty = { pagination: { hasNextPage: false, hasPreviousPage: false }, result: [] }
    for (const list of lists) assert.deepEqual(await list(), empty)

    const foreign = await other.incoming(bob.url)
    for (let number = 1; number <= 5; number++) {
      const metadata = { number }
      const { id } = await incoming({ metadata })
      await ended(host, await app.pay(alice.url, spending, { incomingPayment: id, debitAmount: usd(1), metadata }))
    }
    for (const list of lists) {
      assert.deepEqual(await walk(list, { first: 2 }, 'endCursor', 'hasNextPage'), ['54>', '<32>', '<1'])
      assert.deepEqual(await walk(list, { last: 2 }, 'startCursor', 'hasPreviousPage'), ['<21', '<43>', '5>'])
      assert.deepEqual(await walk(list, {}, 'endCursor', 'hasNextPage'), ['54321'])
      await refused(list({ first: 101 }), 400, /first/)
      await refused(list({ first: 1, last: 1 }), 400, /not both/)
      await refused(list({ cursor: foreign.id }), 400, /cursor/)
    }
  })
})

describe('maxUnclaimed', () => {
  it('drops the oldest unpaid incoming payments and unused quotes, and none that money has claimed', async () => {
    const { host, app, send, incoming } = await startShop({ openPayments: { maxUnclaimed: 2 } })
    const alice = await host.wallet('alice', { funds: 100 })
    const token = await app.approved(host, alice.url, undefined)
    const paid = await incoming()
    const newQuote = () => app.quote(alice.url, paid.id, { debitAmount: usd(1) })
    const used = await newQuote()
    await ended(host, await app.pay(alice.url, token, { quoteId: used.id }))

    const [unpaid, unused] = [[], []]
    for (let count = 0; count < 3; count++) {
      unpaid.push(await incoming())
      unused.push(await newQuote())
    }
    const statuses = () => Promise.all([paid, ...unpaid].map(async ({ id }) => (await fetch(id)).status))
    await eventually(async () => assert.deepEqual(await statuses(), [200, 404, 200, 200]))
    assert.deepEqual([await send(unpaid[0], 1), await send(unpaid[1], 1)], ['F99', 'fulfilled'])

    await eventually(async () => {
      const { value: accessToken } = await app.immediate(alice.url, 'quote', ['read'])
      await refused(app.sdk.quote.get({ url: unused[0].id, accessToken }), 404)
      for (const quote of [used, unused[1]])
        assert.deepEqual(await app.sdk.quote.get({ url: quote.id, accessToken }), quote)
    })
  })
})
