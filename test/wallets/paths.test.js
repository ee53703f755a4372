import assert from 'node:assert/strict'
import { randomBytes } from 'node:crypto'
import { serializeIlpReply } from 'ilp-packet'
import { serve } from '../receipts/support.js'
import { stopClock } from '../support/clock.js'
import { reject } from '../support/packets.js'
import { deferred, eventually } from '../support/waiting.js'
import { startRecordingProxy } from '../transport/support.js'
import { outcome, serveSpsp, streamReceiver } from './streams.js'
import { startHost } from './support.js'

/** alice, and a receiver behind the account shop. `pay` also checks that she is charged just what she is told. */
async function startPath({ funds = 1000n, shop = {}, receiver: settings, ...options } = {}) {
  const host = await startHost({ accounts: { shop }, ...options })
  await host.wallet('alice', { funds })
  const receiver = await streamReceiver(host.shop, settings)

  async function pay(amount, { url = receiver.url, ...rest } = {}) {
    const before = await host.balance('alice')
    const payment = await host.pay('alice', url, amount, rest)
    const { balance, reserved } = await host.admin.get('/wallets/alice')
    assert.deepEqual([before - BigInt(balance), reserved], [BigInt(payment.sent), '0'])
    await host.checkBooks()
    return payment
  }
  return { host, receiver, pay }
}

const tooLarge = (received, maximum) => {
  const data = Buffer.alloc(16)
  data.writeBigUInt64BE(BigInt(received))
  data.writeBigUInt64BE(BigInt(maximum), 8)
  return reject('F08', { data })
}
const limitTo =
  (maximum) =>
  ({ amount }) =>
    BigInt(amount) > maximum && tooLarge(amount, maximum)

describe('a payment on a difficult path', () => {
  it('shrinks its packets to the size that F08 names, also half way', async () => {
    const { receiver, pay } = await startPath()
    receiver.onPath = (prepare) => limitTo(receiver.taken.length < 2 ? 300 : 150)(prepare)
    assert.deepEqual(outcome(await pay(1000)), ['completed', '1000', '1000'])
    assert.deepEqual([receiver.taken.slice(0, 3), receiver.total()], [[300n, 300n, 150n], 1000n])
  })

  it('halves them for an F08 without data, and gives up if none is small enough', async () => {
    const { receiver, pay } = await startPath({ funds: 2000 })
    receiver.onPath = ({ amount }) => amount > 300 && reject('F08')
    assert.deepEqual(outcome(await pay(1000)), ['completed', '1000', '1000'])
    assert.deepEqual(receiver.taken, [250n, 250n, 250n, 250n])

    receiver.onPath = ({ amount }) => amount > 0 && reject('F08')
    assert.match((await pay(1000)).error, /even the smallest packet/)
  })

  it('tries again after T codes, at every stage, with packets of the same size', async () => {
    const { receiver, pay } = await startPath()
    const [early, late] = [['T02', 'T05'], { 0: ['T04', 'T99'], 2: ['T04', 'T03'] }]
    const probes = ['T04']
    receiver.onPath = (prepare) => {
      const code = (prepare.amount === '0' ? early : probes).shift()
      return code === undefined ? limitTo(100)(prepare) : reject(code)
    }
    receiver.onMoney = () => late[receiver.taken.length]?.length > 0 && reject(late[receiver.taken.length].shift())

    const payment = await pay(300)
    assert.deepEqual([...outcome(payment), payment.unconfirmed], ['completed', '300', '300', undefined])
    assert.deepEqual([receiver.taken, [early, probes, late[0], late[2]].flat()], [[100n, 100n, 100n], []])
  })

  it('backs off, and gives up after ten seconds of T codes', async () => {
    const { receiver, pay } = await startPath()
    const advance = stopClock()
    let tries = 0
    receiver.onMoney = () => (tries++, advance(3300), reject('T04', { message: 'no liquidity' }))

    const payment = await pay(100)
    assert.deepEqual(outcome(payment), ['failed', '0', '0'])
    assert.match(payment.error, /T04: "no liquidity"/)
    // The pause after the third would end past the ten seconds.
    assert.equal(tries, 3)
  })

  it('stops at a final code, and reports what had gone through', async () => {
    const { host, receiver, pay } = await startPath({ shop: { assetScale: 3 }, receiver: { scale: 3 } })
    receiver.onPath = limitTo(1000)
    receiver.onMoney = () => receiver.taken.length === 3 && reject('F07', { message: 'account frozen' })

    const payment = await pay(1000)
    assert.deepEqual([...outcome(payment), receiver.total()], ['failed', '300', '3000', 3000n])
    assert.equal(payment.error, 'a packet was rejected by "test.receiver" with F07: "account frozen"')
    const [entry] = (await host.admin.get('/wallets/alice/history')).history
    assert.deepEqual(
      [entry.amount, entry.delivered, entry.state, entry.paymentId],
      ['-300', '3000', 'failed', payment.id],
    )

    let tries = 0
    receiver.onMoney = () => (tries++, reject('F02'))
    assert.deepEqual([outcome(await pay(50)), tries], [['failed', '0', '0'], 1])
  })

  it('blames the final code, not a temporary one that follows it', async () => {
    const { receiver, pay } = await startPath()
    const secondIsOut = deferred()
    let count = 0
    receiver.onPath = limitTo(100)
    receiver.onMoney = async () => {
      if (count++ === 0) return secondIsOut.promise.then(() => reject('F07'))
      secondIsOut.resolve()
      await new Promise(setImmediate)
      return reject('T04')
    }
    assert.match((await pay(1000)).error, /F07/)
  })

  it('stops when the rate falls half way', async () => {
    const { receiver, pay } = await startPath()
    receiver.onPath = (prepare) => {
      if (prepare.amount > 100) return tooLarge(prepare.amount, 100)
      if (receiver.taken.length >= 4) prepare.amount = String(BigInt(prepare.amount) / 2n)
    }
    const payment = await pay(1000)
    assert.deepEqual([...outcome(payment), receiver.total()], ['failed', '400', '400', 400n])
    assert.match(payment.error, /rate has fallen/)
  })

  it('says so when the receiver closes, or will not take the amount', async () => {
    const { receiver, pay } = await startPath()
    receiver.onMoney = (money) => serializeIlpReply(money.finalDecline())
    assert.match((await pay(100)).error, /takes no more/)
    receiver.onMoney = (money) => serializeIlpReply({ ...money.temporaryDecline(), code: 'F99' })
    assert.match((await pay(100)).error, /does not take that much/)
  })

  it('leaves dust in the wallet if the path refuses a packet of nothing', async () => {
    const { receiver, pay } = await startPath({ receiver: { scale: 1 } })
    receiver.onPath = (prepare) => {
      if (prepare.amount > 100) return tooLarge(prepare.amount, 100)
      if (prepare.amount > 0 && prepare.amount < 10) return reject('R01')
      prepare.amount = String(BigInt(prepare.amount) / 10n)
    }
    assert.deepEqual(outcome(await pay(205)), ['completed', '200', '20'])
  })

  it('does not charge for a packet whose reply was lost, and tells the operator', async () => {
    const { host, receiver, pay } = await startPath()
    receiver.onMoney = () => Promise.reject(new Error('the socket closed'))
    const payment = await pay(100)
    assert.deepEqual([...outcome(payment), payment.unconfirmed], ['failed', '0', '0', '100'])
    assert.match((await host.admin.get('/alerts')).alerts[0].message, new RegExp(`${payment.id}.* 100\\.`))
  })

  it('holds the amount in reserve meanwhile', async () => {
    const { host, receiver, pay } = await startPath()
    const released = deferred()
    receiver.onMoney = () => released.promise
    const paying = pay(700)
    await eventually(async () => (await host.admin.get('/wallets/alice')).reserved === '700')
    assert.equal((await host.admin.post('/wallets/alice/withdrawals', { amount: '301' })).status, 409)
    await host.checkBooks()
    released.resolve()
    assert.equal((await paying).state, 'completed')
  })

  it('is exact above 2^53, and splits what converts to more than a packet holds', async () => {
    const amount = 2n ** 63n + 1n
    const { receiver, pay } = await startPath({ funds: amount, shop: { assetScale: 3 }, receiver: { scale: 3 } })
    assert.deepEqual(outcome(await pay(amount)), ['completed', `${amount}`, `${amount * 10n}`])
    assert.equal(receiver.total(), amount * 10n)
  })

  it('takes the probed rate for an asset that the backend has no price for', async () => {
    const { receiver, pay } = await startPath({ receiver: { code: 'XYZ' } })
    receiver.onPath = (prepare) => void (prepare.amount = String(BigInt(prepare.amount) / 4n))
    const payment = await pay(1000)
    assert.deepEqual(outcome(payment), ['completed', '1000', '250'])
    assert.deepEqual(payment.deliveredAsset, { assetCode: 'XYZ', assetScale: 2 })
  })

  it("takes a receiver's asset code of 128 characters", async () => {
    const { pay } = await startPath({ receiver: { code: 'X'.repeat(128) } })
    assert.equal((await pay(1000)).deliveredAsset.assetCode.length, 128)
  })

  it('fails cleanly for a receiver that is of no use', async () => {
    const { host, pay } = await startPath({ receiver: { code: 'X'.repeat(129) } })
    const at = (address) => serveSpsp(() => ({ address, sharedSecret: randomBytes(32) }))
    assert.match((await pay(1)).error, /asset code is too long/)
    for (const [url, error] of [
      [`${host.url}/nobody`, /HTTP 404/],
      [await serve((_, response) => response.end('<html>')), /not SPSP/],
      [await at('peer.config'), /not SPSP/],
      [await at('test.nowhere'), /F02/],
      [await at(`test.connector.shop.${'x'.repeat(1001)}.y`), /F06/],
    ]) {
      assert.match((await pay(1, { url })).error, error)
    }
  })

  it('fetches through the SOCKS5 transport when one is set', async () => {
    const { port, names } = await startRecordingProxy()
    const { pay } = await startPath({ transport: { type: 'socks5', socksUrl: `socks5h://127.0.0.1:${port}` } })
    assert.match((await pay(1, { url: `$localhost:${port}/bob` })).error, /could not be reached/)
    assert.deepEqual([...names], ['localhost'])
  })

  it('fetches no private or plain-http URL by default', async () => {
    const { pay } = await startPath({ allowPrivateUrls: undefined })
    let requests = 0
    const origin = await serve((_, response) => (requests++, response.end()))
    assert.match((await pay(1, { url: `${origin}/bob` })).error, /not https/)
    for (const host of ['127.0.0.1', 'localhost'])
      assert.match((await pay(1, { url: `$${host}:${new URL(origin).port}/bob` })).error, /not a public one/)
    assert.equal(requests, 0)
  })
})
