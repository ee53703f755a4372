// outsider ◄─► ilp-connector, in EUR on one side and USD on the other ◄─► Switchyard and its wallets
import assert from 'node:assert/strict'
import { pay, setupPayment, startQuote } from '@interledger/pay'
import { createConnection, createServer } from 'ilp-protocol-stream'
import { startVerifierProcess, sumOfCredits } from '../receipts/support.js'
import { btpLink } from '../support/btp.js'
import { REFERENCE, startProcess } from '../support/processes.js'
import { cleanUp } from '../support/resources.js'
import { eventually } from '../support/waiting.js'
import { outcome, query, serveSpsp } from '../wallets/streams.js'
import { startHostProcess, USD } from '../wallets/support.js'
import { allFinished, btpAccount, USD_CHILD } from './network.js'

const EUR = { code: 'EUR', scale: 2 }
const MXN = { assetCode: 'MXN', assetScale: 2 }
const ignore = () => undefined

/** One euro is two dollars, and one dollar ten pesos. The hop takes at most 2.00 of either in a packet. */
async function startChain() {
  const link = await btpLink()
  const small = { maxPacketAmount: '200' }
  const { account, peer: outsider } = await btpAccount('outsider', { ...small, assetCode: EUR.code })
  const [hop, host] = await allFinished([
    startProcess(
      {
        ilpAddress: 'test.hop',
        backend: 'ecb',
        backendConfig: { mockData: { base: 'EUR', date: '2026-01-01', rates: { EUR: 1, USD: 2 } } },
        accounts: {
          outsider: account,
          host: { ...USD_CHILD, ...small, plugin: 'ilp-plugin-btp', options: link.listening },
        },
        initialConnectTimeout: 1,
      },
      { program: REFERENCE },
    ),
    startHostProcess({
      ilpAddress: 'test.hop.host',
      backend: 'static',
      backendConfig: { EUR: 1, USD: 2, MXN: 20 },
      accounts: { hop: { relation: 'parent', ...USD, plugin: 'btp', options: link.dialling } },
      defaultRoute: 'hop',
      initialConnectTimeout: 1,
    }),
  ])
  await outsider.connect()
  outsider.deregisterDataHandler()
  for (const { admin } of [hop, host])
    await eventually(async () => Object.values((await admin.get('/status')).connected).every(Boolean))
  return { outsider, hop, host }
}

/** Each pays ten euros, and hands over every receipt that it gets. */
const SENDERS = {
  async 'ilp-protocol-stream'(plugin, { address, sharedSecret }, onReceipt) {
    const connection = await createConnection({ plugin, destinationAccount: address, sharedSecret })
    const stream = connection.createStream()
    await stream.on('outgoing_money', () => onReceipt(stream.receipt)).sendTotal('1000')
    await connection.end()
    return [connection.destinationAssetCode, connection.totalDelivered]
  },

  async '@interledger/pay'(plugin, { address, sharedSecret }, onReceipt) {
    const destination = await setupPayment({ plugin, destinationAddress: address, sharedSecret })
    const prices = { EUR: 20, MXN: 1 }
    const quote = await startQuote({ plugin, destination, amountToSend: 1000n, sourceAsset: EUR, prices })
    const progressHandler = ({ streamReceipt }) => streamReceipt && onReceipt(Buffer.from(streamReceipt))
    const { error, amountDelivered } = await pay({ plugin, destination, quote, progressHandler })
    assert.equal(error, undefined)
    return [destination.destinationAsset.code, `${amountDelivered}`]
  },
}

describe('wallets, through an ilp-connector hop', () => {
  for (const [name, send] of Object.entries(SENDERS)) {
    it(`are paid by ${name} across two conversions, with receipts that the verifier credits`, async () => {
      const [{ outsider, hop, host }, verifier] = await allFinished([startChain(), startVerifierProcess()])
      const { url } = await host.wallet('bob', MXN)
      const destination = await query(`${verifier.url}/${encodeURIComponent(url)}`)
      const receipts = new Set()
      const result = await send(outsider, destination, (receipt) => receipts.add(receipt.toString('base64')))

      assert.deepEqual([result, await host.balance('bob')], [['MXN', '20000'], 20_000n])
      assert.ok(receipts.size >= 5)
      assert.equal(sumOfCredits(await Promise.all([...receipts].map(verifier.credit))), 20_000n)
      assert.deepEqual(await hop.admin.balances(), { outsider: '1000', host: '-2000' })
      await host.checkBooks()
    })
  }

  it('pay an ilp-protocol-stream server across two conversions, up to what it will take', async () => {
    const { outsider, hop, host } = await startChain()
    const server = await createServer({ plugin: outsider })
    cleanUp(() => server.close())
    let [received, receiveMax] = [0, Infinity]
    server.on('connection', (connection) =>
      connection.on('error', ignore).on('stream', (stream) => {
        stream.on('error', ignore).on('money', (amount) => (received += Number(amount)))
        stream.setReceiveMax(receiveMax)
      }),
    )
    const url = await serveSpsp(() => {
      const { destinationAccount, sharedSecret } = server.generateAddressAndSecret()
      return { address: destinationAccount, sharedSecret }
    })
    await host.wallet('alice', { ...MXN, funds: 30_000 })

    const payment = await host.pay('alice', url, 20_007)
    assert.deepEqual([outcome(payment), payment.deliveredAsset.assetCode], [['completed', '20007', '1000'], 'EUR'])
    await eventually(() => received === 1000)

    receiveMax = 150
    const refused = await host.pay('alice', url, 4000)
    assert.deepEqual(
      [outcome(refused), refused.error],
      [['failed', '2000', '100'], 'the receiver does not take that much.'],
    )
    assert.deepEqual(
      [await hop.admin.balances(), await host.balance('alice')],
      [{ outsider: '-1100', host: '2200' }, 7993n],
    )
    await host.checkBooks()
  })
})
