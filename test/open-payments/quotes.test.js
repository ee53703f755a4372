import assert from 'node:assert/strict'
import { seededRandom } from '../support/random.js'
import { MXN, pesosAt, refused, skipTime, startPayer } from './network.js'
import { ended, mxn, serving, usd } from './support.js'

const toPesos = (openPayments, rest) =>
  startPayer({ left: serving(openPayments), right: serving({}, pesosAt(17)), bob: MXN, ...rest })
const setRate = async ({ admin }, MXN) => assert.ok((await admin.put('/rates', { USD: 1, MXN })).status < 300)
const amountsOf = ({ debitAmount, receiveAmount }) => [debitAmount.value, receiveAmount.value]

describe('a quote', () => {
  it('is for a fixed debit, a fixed delivery or the incoming amount, with the fee and the slippage', async () => {
    const fees = { USD: { basisPoints: 200, fixed: 30 }, MXN: { fixed: 999 } }
    const { incoming, quote, create, read, spent, sender, moved } = await toPesos({ fees, slippage: 0.1 })
    const [open, fixed] = [await incoming(), await incoming({ incomingAmount: mxn(15_300) })]

    const quotes = [
      await quote(open, { debitAmount: usd(1000) }),
      await quote(open, { receiveAmount: mxn(15_300) }),
      await quote(fixed),
    ]
    assert.deepEqual(quotes.map(amountsOf), [
      ['1000', `${(950 * 17 * 9) / 10}`],
      ['1050', '15300'],
      ['1050', '15300'],
    ])

    const sentAmounts = []
    for (const { id: quoteId } of quotes) {
      const made = await create({ quoteId })
      await ended(sender, made)
      const payment = await read(made)
      assert.deepEqual([payment.failed, payment.quoteId], [false, quoteId])
      sentAmounts.push(payment.sentAmount.value)
    }
    assert.deepEqual(sentAmounts, ['1000', '950', '950'])
    assert.deepEqual(await moved(), [2900n, 950n * 17n + 30_600n])
    assert.deepEqual(await spent(), { spentDebitAmount: usd(2900), spentReceiveAmount: mxn(950 * 17 + 30_600) })
    assert.equal((await sender.admin.get('/ledger')).assets.USD.position, '150')
  })

  it('has no slippage within one currency', async () => {
    const { incoming, quote } = await startPayer({ left: serving({ slippage: 0.5 }) })
    assert.deepEqual(amountsOf(await quote(await incoming(), { debitAmount: usd(1000) })), ['1000', '1000'])
  })

  it('names the smallest debit of which anything arrives', async () => {
    const { incoming, quote, pay, moved } = await startPayer({
      left: serving({ fees: { USD: { basisPoints: 1000, fixed: 5 } } }),
      right: serving({}, pesosAt(0.003)),
      bob: MXN,
    })
    const open = await incoming()
    for (const debit of [1, 375]) {
      const { details } = await refused(quote(open, { debitAmount: usd(debit) }), 400, /minimum is 376/)
      assert.deepEqual(details, { minSendAmount: usd(376) })
    }
    await pay({ quoteId: (await quote(open, { debitAmount: usd(376) })).id })
    assert.deepEqual(await moved(), [376n, 1n])
  })

  it('is refused for what the receiver would not take, and where no path leads to it', async () => {
    const { app, incoming, quote, link } = await startPayer()
    const [open, fixed] = [await incoming(), await incoming({ incomingAmount: usd(100) })]
    await refused(quote(open), 400, /has no amount/)
    await refused(quote(open, { receiveAmount: mxn(1) }), 400, /must be in USD/)
    await refused(quote(open, { debitAmount: usd(1), receiveAmount: usd(1) }), 400, /not both/)
    for (const fields of [{ debitAmount: usd(200) }, { receiveAmount: usd(101) }])
      assert.deepEqual((await refused(quote(fixed, fields), 400)).details, { maxReceiveAmount: usd(100) })
    await refused(quote({ id: `${open.id}0` }, { debitAmount: usd(1) }), 400, /does not exist/)

    await app.sdk.incomingPayment.complete({ url: open.id, accessToken: open.token.value })
    await refused(quote(open, { debitAmount: usd(1) }), 400, /complete already/)
    link.carry = () => Promise.reject(new Error('the cable is cut'))
    await refused(quote(fixed), 400, /was rejected/)
  })

  it('is used once, also by concurrent requests, by its own wallet only, and not after its expiry', async () => {
    const { app, sender, incoming, quote, create, moved } = await startPayer({ left: serving({ quoteLifetime: 5000 }) })
    const open = await incoming()
    const [once, late] = await Promise.all([10, 20].map((debit) => quote(open, { debitAmount: usd(debit) })))
    const attempts = Array.from({ length: 8 }, () => create({ quoteId: once.id }))
    const outcomes = attempts.map(async (attempt) => (await ended(sender, await attempt)).state)
    const settled = await Promise.all(outcomes.map((outcome) => outcome.catch(({ status }) => status)))
    assert.deepEqual(settled.sort(), [...Array(7).fill(409), 'completed'])

    const { url: carol } = await sender.wallet('carol', { funds: 100 })
    await refused(app.pay(carol, await app.approved(sender, carol), { quoteId: late.id }), 400, /for this wallet/)
    skipTime(5000)
    await refused(create({ quoteId: late.id }), 400, /expired/)
    assert.deepEqual(await moved(), [10n, 10n])
  })

  it('ends no later than its incoming payment', async () => {
    const { incoming, quote } = await startPayer()
    const expiresAt = new Date(Date.now() + 60_000).toISOString()
    assert.equal((await quote(await incoming({ expiresAt }), { debitAmount: usd(1) })).expiresAt, expiresAt)
  })

  for (const maxPacketAmount of [undefined, '300']) {
    const links = [{ maxPacketAmount }]
    const inPackets = maxPacketAmount ? 'in several packets' : 'in one packet'

    it(`is kept when the rate falls within the slippage, and sends nothing past it, ${inPackets}`, async () => {
      const { receiver, incoming, quote, pay, moved } = await toPesos({ slippage: 0.05 }, { links })
      const open = await incoming()
      const wishes = [{ debitAmount: usd(1000) }, { receiveAmount: mxn(17_000) }]
      const [within, past] = await Promise.all([0, 1].map(() => Promise.all(wishes.map((wish) => quote(open, wish)))))

      await setRate(receiver, 16)
      for (const { id } of past) assert.match((await pay({ quoteId: id })).error, /rate has fallen/)
      assert.deepEqual(await moved(), [0n, 0n])

      await setRate(receiver, 16.2)
      for (const { id, receiveAmount } of within) {
        const { state, delivered } = await pay({ quoteId: id })
        assert.ok(state === 'completed' && BigInt(delivered) >= BigInt(receiveAmount.value), `${state} ${delivered}`)
      }
      assert.deepEqual(await moved(), [1000n + 1050n, 16_200n + 17_010n])
    })

    it(`costs less, and overpays no incoming payment, when the rate rises, ${inPackets}`, async () => {
      const { receiver, incoming, quote, pay, moved } = await toPesos({ slippage: 0 }, { links })
      const fixed = () => incoming({ incomingAmount: mxn(17_000) })
      const quotes = [
        await quote(await fixed()),
        await quote(await fixed(), { debitAmount: usd(1000) }),
        await quote(await incoming(), { receiveAmount: mxn(17_000) }),
      ]
      await setRate(receiver, 20)
      for (const { id } of quotes) assert.equal((await pay({ quoteId: id })).sent, '850')
      assert.deepEqual(await moved(), [3n * 850n, 3n * 17_000n])
    })
  }

  it('is found through a hop that counts far more coarsely than both ends', async () => {
    const fine = { assetCode: 'USD', assetScale: 9 }
    const { incoming, quote, pay, moved } = await startPayer({ alice: fine, bob: fine, funds: 10n ** 10n })
    const made = await quote(await incoming({ incomingAmount: { ...fine, value: '1000000001' } }))
    await pay({ quoteId: made.id })
    const [debited, credited] = await moved()
    assert.ok(debited >= 1_010_000_000n && debited < 1_020_000_000n, `${debited}`)
    assert.equal(credited, 1_000_000_001n)
  })

  const SEEDS = process.env.QUOTE_SEEDS ?? 8
  for (let seed = 1; seed <= SEEDS; seed++) {
    it(`is kept over random rates, scales, fees and packet limits, with the seed ${seed}`, async () => {
      const random = seededRandom(seed)
      const rates = Object.fromEntries(['AAA', 'BBB', 'CCC'].map((code) => [code, 30 ** (2 * random.next() - 1)]))
      const asset = () => ({ assetCode: random.pick(Object.keys(rates)), assetScale: random.between(0, 18) })
      const assets = Array.from({ length: random.between(3, 5) }, asset)
      const unitsOf = (worth, { assetCode, assetScale }) => worth * rates[assetCode] * 10 ** assetScale
      // Every amount has to fit a packet, and to be more than dust wherever it passes.
      const coarsest = () => Math.max(...assets.map((each) => 1 / unitsOf(1, each)))
      for (const each of assets) while (unitsOf(coarsest() * 1e4, each) > 1e18) each.assetScale--
      const grain = coarsest()
      const amountIn = (each, grains) => ({ ...each, value: `${BigInt(Math.ceil(unitsOf(grain * grains, each)))}` })

      const [alice, bob, size] = [assets[0], assets.at(-1), random.pick([20, 200, 2000])]
      const limit = (each) => amountIn(each, size * (0.3 + random.next())).value
      const links = assets
        .slice(1, -1)
        .map((each) => ({ ...each, maxPacketAmount: random.pick([limit(each), undefined]) }))
      const node = () => ({ backend: 'static', backendConfig: rates, spread: random.pick([0, 0.003]) })
      const fees = { [alice.assetCode]: { basisPoints: random.pick([0, 275]), fixed: random.between(0, 1) } }
      const { incoming, quote, pay, moved } = await startPayer({
        left: serving({ fees, slippage: random.pick([0, 0, 0.01]) }, node()),
        between: links.slice(1).map(node),
        right: serving({}, node()),
        funds: 10n ** 19n,
        ...{ links, alice, bob },
      })

      let before = [0n, 0n]
      for (const kind of ['debitAmount', 'receiveAmount', 'incomingAmount']) {
        const wish = { [kind]: amountIn(kind === 'debitAmount' ? alice : bob, size * (0.5 + random.next())) }
        const made = await (wish.incomingAmount ? quote(await incoming(wish)) : quote(await incoming(), wish))
        const [debit, receive] = amountsOf(made).map(BigInt)
        const { error } = await pay({ quoteId: made.id })
        const after = await moved()
        const [debited, credited] = after.map((total, side) => total - before[side])
        before = after

        const story = JSON.stringify({ wish, links, error, quoted: amountsOf(made), moved: `${debited} ${credited}` })
        assert.ok(error === undefined && debited <= debit && credited >= receive, story)
        if (wish.debitAmount) assert.equal(`${debit}`, wish.debitAmount.value, story)
        else assert.equal(`${receive}`, wish[kind].value, story)
        if (wish.incomingAmount) assert.equal(credited, receive, story)
      }
    })
  }
})
