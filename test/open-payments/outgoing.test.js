import assert from 'node:assert/strict'
import { serve } from '../receipts/support.js'
import { reject } from '../support/packets.js'
import { cleanUp } from '../support/resources.js'
import { deferred } from '../support/waiting.js'
import { sendStreamPacket } from '../wallets/streams.js'
import { startHost } from '../wallets/support.js'
import { MXN, pesosAt, refused, skipTime, startPayer, streamOf } from './network.js'
import { ended, mxn, newClient, serving, usd } from './support.js'

const SMALL_PACKETS = [{ maxPacketAmount: '100' }]
const PAST_A_PACKETS_LIFE_MS = 22_000

/** Gives `meddle` the packet with this number. From a quote, the first is a probe and the rest carry money. */
function atPacket(link, number, meddle) {
  const met = deferred()
  let seen = 0
  link.carry = (_, pass) => (++seen === number ? Promise.resolve(meddle(pass)).finally(met.resolve) : pass())
  return met.promise
}

const loseReply = (pass) => pass().then(() => reject('T01'))
const losePacket = () => reject('T01')
const alertsOf = async ({ admin }) => (await admin.get('/alerts')).alerts.map(({ message }) => message).join('\n')

describe('an outgoing payment', () => {
  it('is made from a quote, an incoming amount or a debit, and crosses four connectors', async () => {
    const { sender, app, alice, incoming, quote, create, read, spent, moved } = await startPayer({
      between: [{ backend: 'static', backendConfig: { USD: 1, EUR: 0.5 } }, { spread: 0.2 }],
      right: serving({}, { backend: 'static', backendConfig: { EUR: 1, MXN: 40 } }),
      links: [{}, { assetCode: 'EUR', assetScale: 9 }, { assetCode: 'EUR', assetScale: 4, maxPacketAmount: '20000' }],
      bob: MXN,
    })
    assert.deepEqual(await spent(), { spentDebitAmount: null, spentReceiveAmount: null })
    const [open, fixed] = [await incoming(), await incoming({ incomingAmount: mxn(16_000) })]
    const ways = [
      { quoteId: (await quote(open, { debitAmount: usd(1000) })).id },
      { incomingPayment: open.id, debitAmount: usd(1000) },
      { incomingPayment: fixed.id },
    ]
    for (const [index, way] of ways.entries()) {
      const made = await create({ ...way, metadata: { index } })
      assert.deepEqual([made.sentAmount, made.walletAddress], [usd(0), alice.url])
      assert.deepEqual(made.grantSpentDebitAmount, usd(1000 * index + Number(made.debitAmount.value)))
      await ended(sender, made)
      const { failed, sentAmount, metadata } = await read(made)
      assert.deepEqual([failed, sentAmount, metadata], [false, usd(1000), { index }])
    }
    assert.deepEqual(await moved(), [3000n, 48_000n])
    await refused(create({ ...ways[0], ...ways[1] }), 400, /give a quoteId, or/)
    await refused(create({}), 400, /give a quoteId, or/)
    await refused(app.sdk.outgoingPayment.get({ url: `${sender.url}/outgoing-payments/1`, accessToken: 'x' }), 401)
  })

  it('reserves its debit, and without the funds is refused and uses up neither quote nor grant', async () => {
    const { sender, link, incoming, quote, create, pay, spent, moved } = await startPayer({ funds: 1000 })
    const open = await incoming()
    const [first, second] = await Promise.all([700, 600].map((debit) => quote(open, { debitAmount: usd(debit) })))
    const released = deferred()
    cleanUp(released.resolve)
    atPacket(link, 2, () => released.promise.then(() => reject('F00')))

    const made = await create({ quoteId: first.id })
    const { balance, reserved } = await sender.admin.get('/wallets/alice')
    assert.deepEqual([balance, reserved], ['300', '700'])
    assert.equal((await refused(create({ quoteId: second.id }), 403)).code, 'insufficient_funds')
    assert.deepEqual((await spent()).spentDebitAmount, usd(700))

    released.resolve()
    assert.match((await ended(sender, made)).error, /F00/)
    await pay({ quoteId: second.id })
    assert.deepEqual(await moved(), [600n, 600n])
  })

  it('returns to wallet and grant what it has not sent when it fails half way, and pays its fee in part', async () => {
    const { sender, link, incoming, quote, create, read, pay, spent, moved } = await startPayer({
      left: serving({ fees: { USD: { fixed: 100 } } }),
      links: SMALL_PACKETS,
      limits: { debitAmount: usd(1100) },
    })
    const open = await incoming()
    const { id: quoteId } = await quote(open, { debitAmount: usd(1100) })
    let seen = 0
    link.carry = (_, pass) => (++seen > 5 ? reject('F02') : pass())

    const made = await create({ quoteId })
    assert.match((await ended(sender, made)).error, /F02/)
    const { failed, sentAmount } = await read(made)
    assert.deepEqual([failed, sentAmount, await moved()], [true, usd(440), [440n, 400n]])
    assert.deepEqual(await spent(), { spentDebitAmount: usd(440), spentReceiveAmount: usd(400) })

    link.carry = (_, pass) => pass()
    await refused(create({ incomingPayment: open.id, debitAmount: usd(661) }), 403, /past the grant/)
    assert.equal((await pay({ incomingPayment: open.id, debitAmount: usd(660) })).state, 'completed')
  })

  it('pays an incoming amount whole or not at all when several of ours compete for it', async () => {
    const { incoming, quote, pay, moved } = await startPayer({ links: SMALL_PACKETS })
    const fixed = await incoming({ incomingAmount: usd(500) })
    const quotes = await Promise.all([1, 2, 3].map(() => quote(fixed)))
    const payments = await Promise.all(quotes.map(({ id }) => pay({ quoteId: id })))
    const outcomes = payments.map(({ state, sent }) => `${state} ${sent}`).sort()
    assert.deepEqual(
      [outcomes, await moved()],
      [
        ['completed 500', 'failed 0', 'failed 0'],
        [500n, 500n],
      ],
    )
  })

  it('fails with nothing sent if its receiver has closed since the quote', async () => {
    const { app, incoming, quote, pay, moved } = await startPayer()
    const open = await incoming()
    const { id: quoteId } = await quote(open, { debitAmount: usd(5) })
    await app.sdk.incomingPayment.complete({ url: open.id, accessToken: open.token.value })
    assert.match((await pay({ quoteId })).error, /complete already/)
    assert.deepEqual(await moved(), [0n, 0n])
  })

  it('waits for a route that has gone since the quote, but not past retryFor', async () => {
    const { link, incoming, quote, pay, moved } = await startPayer({ left: serving({ retryFor: 700 }) })
    const open = await incoming()
    const [first, second] = await Promise.all([5, 6].map((debit) => quote(open, { debitAmount: usd(debit) })))
    atPacket(link, 1, () => reject('F02'))
    assert.equal((await pay({ quoteId: first.id })).state, 'completed')
    link.carry = () => reject('F02')
    assert.match((await pay({ quoteId: second.id })).error, /F02/)
    assert.deepEqual(await moved(), [5n, 5n])
  })

  it('is not held up by others whose receivers are slow', async () => {
    const { sender, link, incoming, quote, create, pay, moved } = await startPayer()
    const slow = await quote(await incoming(), { debitAmount: usd(1) })
    const [released, asked] = [deferred(), deferred()]
    cleanUp(released.resolve)
    const silent = await serve((_, response) => (asked.resolve(), released.promise.then(() => response.end())))
    const held = deferred()
    atPacket(link, 2, (pass) => (held.resolve(), released.promise.then(pass)))

    const waiting = await create({ quoteId: slow.id })
    const unanswered = refused(quote({ id: `${silent}/incoming-payments/1` }), 400)
    await Promise.all([held.promise, asked.promise])
    const payments = await Promise.all(
      Array.from({ length: 5 }, async () => pay({ incomingPayment: (await incoming()).id, debitAmount: usd(10) })),
    )
    assert.deepEqual(new Set(payments.map(({ state }) => state)), new Set(['completed']))

    released.resolve()
    await Promise.all([ended(sender, waiting), unanswered])
    assert.deepEqual(await moved(), [51n, 51n])
  })
})

describe('an outgoing payment that loses track of a packet', () => {
  async function start({ debit = 1000, fields, ...options } = {}) {
    const payer = await startPayer(options)
    const open = await payer.incoming(fields)
    const { id: quoteId } = await payer.quote(open, fields ? {} : { debitAmount: usd(debit) })
    return { ...payer, open, quoteId }
  }

  /** Takes enough round trips for a sender that does not wait to have paid, and then lets the packet expire. */
  async function outlivePacket({ sender, open }, made) {
    for (let reads = 0; reads < 30; reads++) assert.deepEqual((await open.read()).receivedAmount, usd(0))
    skipTime(PAST_A_PACKETS_LIFE_MS)
    return ended(sender, made)
  }

  it('does not send it again if it has arrived', async () => {
    const { sender, link, quoteId, pay, moved } = await start({ links: SMALL_PACKETS })
    atPacket(link, 4, loseReply)
    const { state, unconfirmed } = await pay({ quoteId })
    assert.deepEqual([state, unconfirmed, await moved()], ['completed', undefined, [1000n, 1000n]])
    assert.match(await alertsOf(sender), /delivered packets of 100 that had no reply/)
  })

  it('is complete if that packet has completed the incoming payment, at a rate that has moved', async () => {
    const { receiver, link, quoteId, pay, moved } = await start({
      right: serving({}, pesosAt(17)),
      bob: MXN,
      fields: { incomingAmount: mxn(17_000) },
    })
    await receiver.admin.put('/rates', { USD: 1, MXN: 16.9 })
    link.carry = async (_, pass) => {
      const reply = await pass()
      return (await receiver.balance('bob')) > 0n ? reject('T01') : reply
    }
    assert.deepEqual([(await pay({ quoteId })).state, await moved()], ['completed', [1006n, 17_000n]])
  })

  it('sends it again only once it has expired without arriving', async () => {
    const payer = await start()
    const lost = atPacket(payer.link, 2, losePacket)
    const made = await payer.create({ quoteId: payer.quoteId })
    await lost
    assert.equal((await outlivePacket(payer, made)).state, 'completed')
    assert.deepEqual([await payer.moved(), await alertsOf(payer.sender)], [[1000n, 1000n], ''])
  })

  it('works out how many of several have arrived', async () => {
    const payer = await start({ links: SMALL_PACKETS })
    const [held, allOut] = [[], deferred()]
    let seen = 0
    payer.link.carry = async (_, pass) => {
      if (++seen < 3 || held.length === 3) return pass()
      const arrives = held.push(seen) !== 2
      if (arrives) await pass()
      if (held.length === 3) allOut.resolve()
      return allOut.promise.then(losePacket)
    }
    const made = await payer.create({ quoteId: payer.quoteId })
    await allOut.promise
    await payer.open.read()
    skipTime(PAST_A_PACKETS_LIFE_MS)
    assert.deepEqual([(await ended(payer.sender, made)).state, await payer.moved()], ['completed', [1000n, 1000n]])
    assert.match(await alertsOf(payer.sender), /delivered packets of 200/)
  })

  it("does not take a stranger's money for its own, and fails without charging for what it cannot know", async () => {
    const payer = await start()
    const lost = atPacket(payer.link, 2, async () => {
      await sendStreamPacket(payer.receiver.back.dataHandler, streamOf(payer.open), 300)
      return losePacket()
    })
    const made = await payer.create({ quoteId: payer.quoteId })
    await lost
    const { error, unconfirmed } = await ended(payer.sender, made)
    assert.match(error, /what arrived is unknown/)
    assert.deepEqual([unconfirmed, await payer.moved()], ['1000', [0n, 300n]])
    assert.match(await alertsOf(payer.sender), /had no reply for packets of 1000/)
  })

  it('does not take an equal payment of ours for its own', async () => {
    const payer = await start()
    const twin = await payer.quote(payer.open, { debitAmount: usd(1000) })
    const lost = atPacket(payer.link, 2, losePacket)
    const made = await payer.create({ quoteId: payer.quoteId })
    await lost
    const second = await payer.create({ quoteId: twin.id })
    await outlivePacket(payer, made)
    await ended(payer.sender, second)
    assert.deepEqual(await payer.moved(), [2000n, 2000n])
  })
})

describe('as a client of another server, the connector', () => {
  /** A server that keeps to the protocol, as far as a sender needs it, in front of a real incoming payment. */
  async function startServer() {
    const payer = await startPayer()
    const { id, read } = await payer.incoming()
    const server = { calls: [], token: undefined, isExpired: false, alter: (payment) => payment }
    let issued = 0
    const origin = await serve(async ({ method, url, headers }, response) => {
      const answer = (status, body) => response.writeHead(status).end(JSON.stringify(body))
      const isKnown = headers.authorization === `GNAP ${server.token}`
      if (method === 'POST') {
        server.calls.push(url)
        if (url === '/token' && !isKnown) return answer(404, {})
        Object.assign(server, { token: `token-${++issued}`, isExpired: false })
        return answer(200, { access_token: { value: server.token, manage: `${origin}/token` } })
      }
      if (url.endsWith('missing')) return answer(404, {})
      if (headers.authorization === undefined) return answer(200, { authServer: `${origin}/grant` })
      return isKnown && !server.isExpired ? answer(200, server.alter({ ...(await read()), id })) : answer(401, {})
    })
    const quote = (name = '1') => payer.quote({ id: `${origin}/incoming-payments/${name}` }, { debitAmount: usd(1) })
    return { server, quote }
  }

  it('shares one grant, rotates its token when that expires, and asks again when it is forgotten', async () => {
    const { server, quote } = await startServer()
    const callsFor = async (change) => {
      Object.assign(server, change)
      await Promise.all(Array.from({ length: 5 }, () => quote()))
      return server.calls.splice(0)
    }
    assert.deepEqual(await callsFor({}), ['/grant'])
    assert.deepEqual(await callsFor({}), [])
    assert.deepEqual(await callsFor({ isExpired: true }), ['/token'])
    assert.deepEqual(await callsFor({ token: 'forgotten' }), ['/token', '/grant'])
  })

  it('does not blame one receiver for others that do not exist', async () => {
    const { quote } = await startServer()
    const names = ['missing', 'missing', 'missing', '1', 'missing', '1']
    const outcomes = await Promise.allSettled(names.map(quote))
    assert.deepEqual(
      outcomes.map(({ status }) => status === 'fulfilled'),
      names.map((name) => name === '1'),
    )
  })

  it('refuses answers that it cannot pay', async () => {
    const { server, quote } = await startServer()
    const method = (fields) => (payment) => ({ ...payment, methods: [{ ...payment.methods[0], ...fields }] })
    const cases = [
      [() => 'text', /no usable answer/],
      [(payment) => ({ ...payment, receivedAmount: usd(-1) }), /no usable answer/],
      [(payment) => ({ ...payment, incomingAmount: mxn(5) }), /no usable answer/],
      [(payment) => ({ ...payment, padding: 'x'.repeat(300_000) }), /too large/],
      [(payment) => ({ ...payment, expiresAt: '2020-01-01T00:00:00Z' }), /expired/],
      [method({ ilpAddress: 'peer.config' }), /no way to pay/],
      [method({ sharedSecret: 'short' }), /no way to pay/],
      [method({ sharedSecret: 'A'.repeat(43) }), /was rejected/],
    ]
    for (const [alter, description] of cases) {
      server.alter = alter
      assert.equal((await refused(quote(), 400, description)).code, 'invalid_receiver')
    }
  })

  it('rotates its token at another Switchyard', async () => {
    const { incoming, pay, moved } = await startPayer({ right: serving({ tokenLifetime: 5000 }) })
    const { id: incomingPayment } = await incoming()
    await pay({ incomingPayment, debitAmount: usd(1) })
    skipTime(6000)
    await pay({ incomingPayment, debitAmount: usd(2) })
    assert.deepEqual(await moved(), [3n, 3n])
  })

  it('fetches no private address unless that is allowed', async () => {
    let requests = 0
    const origin = await serve((_, response) => (requests++, response.end()))
    const host = await startHost(serving({}, { allowPrivateUrls: false }))
    const [alice, app] = [await host.wallet('alice'), await newClient(host)]
    await refused(app.quote(alice.url, `${origin}/incoming-payments/1`), 400, /not https/)
    assert.equal(requests, 0)
  })
})
