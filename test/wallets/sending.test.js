import assert from 'node:assert/strict'
import { outcome } from './streams.js'
import { startHost, startHostProcess, startPair } from './support.js'

const MXN = { assetCode: 'MXN', assetScale: 2 }
const PESOS = { backend: 'static', backendConfig: { USD: 1, MXN: 17 } }

describe('sending from a wallet', () => {
  it('pays another wallet of the same connector without spread, and without leaving the process', async () => {
    const host = await startHost({ spread: 0.01, allowPrivateUrls: false, publicUrl: 'https://wallet.example' })
    await host.wallet('alice', { funds: 1000 })
    await host.wallet('bob')

    assert.deepEqual(outcome(await host.pay('alice', '$wallet.example/bob', 300)), ['completed', '300', '300'])
    assert.deepEqual([await host.balance('alice'), await host.balance('bob')], [700n, 300n])
    await host.checkBooks()
  })

  it('pays across two processes and a conversion, in packets that fit the path', async () => {
    const [left, right] = await startPair({ start: startHostProcess, right: PESOS, link: { maxPacketAmount: '1000' } })
    await left.wallet('alice', { funds: 20_000 })
    const bob = await right.wallet('bob', MXN)

    assert.deepEqual(outcome(await left.pay('alice', bob.url, 9501)), ['completed', '9501', '161517'])
    assert.deepEqual([await left.balance('alice'), await right.balance('bob')], [10_499n, 161_517n])
    assert.equal((await right.admin.get('/balance')).accounts.left.balance, '9501')
    await Promise.all([left.checkBooks(), right.checkBooks()])
  })

  it('sends nothing at a rate below the minimum, unless the slippage allows it', async () => {
    const [left, right] = await startPair({ right: { spread: 0.05 } })
    await left.wallet('alice', { funds: 1000 })
    const bob = await right.wallet('bob')

    const refused = await left.pay('alice', bob.url, 1000)
    assert.deepEqual(outcome(refused), ['failed', '0', '0'])
    assert.match(refused.error, /950 would arrive.* 990/)
    assert.deepEqual(outcome(await left.pay('alice', bob.url, 1000, { slippage: 0.05 })), ['completed', '1000', '950'])
  })

  it('finishes a payment whose last packet is dust', async () => {
    const tenth = { backend: 'static', backendConfig: { USD: 10, MXN: 1 } }
    const [left, right] = await startPair({ right: tenth, link: { maxPacketAmount: '100' } })
    await left.wallet('alice', { funds: 1000 })
    const bob = await right.wallet('bob', MXN)

    assert.deepEqual(outcome(await left.pay('alice', bob.url, 215)), ['completed', '215', '21'])
    assert.deepEqual(outcome(await left.pay('alice', bob.url, 101)), ['completed', '101', '10'])
    assert.match((await left.pay('alice', bob.url, 9)).error, /too small/)
    assert.equal(await left.balance('alice'), 684n)
  })
})
