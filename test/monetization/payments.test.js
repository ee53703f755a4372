import assert from 'node:assert/strict'
import { randomBytes } from 'node:crypto'
import { join } from 'node:path'
import { pay, setupPayment, startQuote } from '@interledger/pay'
import { createConnection, createServer, verifyReceipt } from 'ilp-protocol-stream'
import { Monetizer, Payer } from 'ilp-switchyard/monetization'
import Koa from 'koa'
import { launch } from '../support/processes.js'
import { cleanUp } from '../support/resources.js'
import { closedAfterTest, serve, startNode } from './site.js'

const SPSP = { accept: 'application/spsp4+json' }

async function startSite({ buckets, spsp } = {}) {
  const node = await startNode()
  const monetizer = closedAfterTest(new Monetizer({ node, buckets }))
  const site = { node, monetizer, queries: 0 }
  site.origin = await serve(
    new Koa().use(monetizer.koa({ spsp })).use(async (context) => {
      site.queries++
      context.body = context.query.tag
        ? await monetizer.generateSPSPResponse(context.query.tag)
        : String(context.webMonetization.balance)
    }),
  )
  return site
}

const payerOn = (node, options) => closedAfterTest(new Payer({ node, allowPrivateUrls: true, ...options }))

describe('a monetizer', () => {
  it("takes ilp-protocol-stream's money into the cookie's bucket, with receipts", async () => {
    const { node, origin } = await startSite()
    const secret = randomBytes(32)
    const receipts = {
      'receipt-nonce': randomBytes(16).toString('base64'),
      'receipt-secret': secret.toString('base64'),
    }
    const response = await fetch(origin, { headers: { ...SPSP, ...receipts } })
    const [cookie] = response.headers.get('set-cookie').split(';')
    const details = await response.json()
    assert.equal(response.headers.get('content-type'), SPSP.accept)

    const connection = await createConnection({
      plugin: node.createPlugin('visitor'),
      destinationAccount: details.destination_account,
      sharedSecret: Buffer.from(details.shared_secret, 'base64'),
    })
    cleanUp(() => connection.destroy())
    const stream = connection.createStream()
    await stream.sendTotal(100)
    await stream.sendTotal(250)
    assert.equal(verifyReceipt(stream.receipt, secret).totalReceived.toString(), '250')
    assert.equal(await (await fetch(origin, { headers: { cookie } })).text(), '250')
    assert.equal(await (await fetch(origin)).text(), '0')
  })

  it("takes @interledger/pay's money, whatever the tag", async () => {
    const { node, monetizer } = await startSite()
    const tag = '✓ .'.repeat(2000)
    const details = await monetizer.generateSPSPResponse(tag)
    const plugin = node.createPlugin('visitor')
    await plugin.connect()
    const destination = await setupPayment({
      plugin,
      destinationAddress: details.destination_account,
      sharedSecret: Buffer.from(details.shared_secret, 'base64'),
    })
    const sourceAsset = destination.destinationAsset
    const quote = await startQuote({ plugin, destination, sourceAsset, amountToSend: 1234n })
    assert.equal((await pay({ plugin, destination, quote })).error, undefined)
    assert.equal(monetizer.getBucket(tag).balance, 1234n)
  })

  it('refuses bad receipt headers, and leaves SPSP to the app if told to', async () => {
    const { origin } = await startSite()
    assert.equal((await fetch(origin, { headers: { ...SPSP, 'receipt-nonce': 'AA==' } })).status, 400)
    const other = await startSite({ spsp: false })
    assert.equal(await (await fetch(other.origin, { headers: SPSP })).text(), '0')
  })
})

describe('a payer', () => {
  it('pays several receivers at once, over one connection each', async () => {
    const site = await startSite({ spsp: false })
    const payer = payerOn(site.node)
    await Promise.all([...'abababa'].map((tag) => payer.pay(`${site.origin}/?tag=${tag}`, '100')))
    assert.deepEqual(
      [...'ab'].map((tag) => site.monetizer.getBucket(tag).balance),
      [400n, 300n],
    )
    assert.equal(site.queries, 2)
  })

  it('pays an ilp-protocol-stream server, and connects again after it hangs up', async () => {
    const node = await startNode()
    const server = closedAfterTest(await createServer({ plugin: node.createPlugin('server') }))
    const connections = []
    server.on('connection', (connection) => {
      connections.push(connection.on('stream', (stream) => stream.setReceiveMax(Infinity)))
    })
    const origin = await serve(
      new Koa().use((context) => {
        const { destinationAccount, sharedSecret } = server.generateAddressAndSecret()
        context.body = { destination_account: destinationAccount, shared_secret: sharedSecret.toString('base64') }
      }),
    )
    const payer = payerOn(node)
    for (let count = 0; count < 12; count++) await payer.pay(origin, 10)
    await connections[0].destroy()
    await payer.pay(origin, 7)
    assert.deepEqual(
      connections.map(({ totalReceived }) => totalReceived),
      ['120', '7'],
    )
  })

  it('reports what was sent when a full bucket refuses the rest', async () => {
    const { node, monetizer, origin } = await startSite({ spsp: false, buckets: { capacity: 1000 } })
    const payer = payerOn(node)
    const payment = assert.rejects(payer.pay(`${origin}/?tag=a`, 1500), { name: 'PaymentError', sent: 1000n })
    await monetizer.getBucket('a').awaitBalance(1000)
    await payer.close()
    await payment
    assert.equal(monetizer.getBucket('a').balance, 1000n)
  })

  it('gives up when no money moves', async () => {
    const { node, origin } = await startSite({ spsp: false, buckets: { capacity: 0 } })
    await assert.rejects(payerOn(node, { timeout: 150 }).pay(`${origin}/?tag=a`, 5), { sent: 0n, message: /no money/ })
  })

  it('fetches no private URL unless allowed to', async () => {
    const site = await startSite({ spsp: false })
    const payer = payerOn(site.node, { allowPrivateUrls: false })
    await assert.rejects(payer.pay(`${site.origin}/?tag=a`, 1), /not https/)
    await assert.rejects(payer.pay('nonsense', 1), TypeError)
    assert.equal(site.queries, 0)
  })
})

describe('the monetization examples', () => {
  const outputOf = async (name) => {
    const example = launch(join(import.meta.dirname, '../../docs/examples/monetization', name))
    assert.equal(await example.exited, 0, example.stderr)
    return example.stdout.trim().split('\n')
  }

  it('sell images', async () => {
    const expected = [0, 120, 240].map((hue) => `/images/${hue}.svg: 200, hsl(${hue} 70% 50%)`)
    assert.deepEqual(await outputOf('images.js'), expected)
  })

  it('sell a video', async () => {
    assert.deepEqual(await outputOf('video.js'), ['Watched 205130 bytes for 391 units.'])
  })
})
