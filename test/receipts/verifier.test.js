import assert from 'node:assert/strict'
import { randomBytes } from 'node:crypto'
import { HttpError, ReceiptVerifier } from 'ilp-switchyard/receipts'
import MemoryStore from '#built/stores/memory.js'
import { quietLog } from '../support/btp.js'
import { stopClock } from '../support/clock.js'
import DiskStore, { Disk } from '../support/disk-store.js'
import { cleanUp, freePort } from '../support/resources.js'
import { deferred, eventually } from '../support/waiting.js'
import { serve, SPSP_TYPE, startReceiver, sumOfCredits, verifierClient } from './support.js'

async function startVerifier({ store = new MemoryStore(), ...options } = {}) {
  const library = await ReceiptVerifier.open({ store, allowPrivateUrls: true, log: quietLog(), ...options })
  cleanUp(() => library.close())
  const records = async () => (await store.range({ prefix: '!receipt:' })).length
  return { library, records, ...verifierClient(await library.listen(0, '127.0.0.1')) }
}

/** Notes what would be dialled, and dials nothing. */
function recordingTransport() {
  const dialled = []
  return { dialled, connect: (host, port) => (dialled.push(`${host}:${port}`), Promise.reject(new Error('no route'))) }
}

describe('the receipt verifier', () => {
  let receiver
  beforeEach(async () => (receiver = await startReceiver()))

  describe('as an SPSP proxy', () => {
    it('gives the receiver a fresh nonce and secret, and the sender the reply', async () => {
      const verifier = await startVerifier()
      receiver.fields.more = { kept: true }
      const { status, headers, body } = await verifier.query(receiver.url, { 'web-monetization-id': 'w', cookie: 'c' })
      await verifier.query(receiver.url)
      const [first, second] = receiver.queries

      assert.equal(status, 200)
      assert.deepEqual(Object.keys(body), ['destination_account', 'shared_secret', 'receipts_enabled', 'more'])
      assert.deepEqual(
        ['content-type', 'cache-control', 'access-control-allow-origin'].map((name) => headers.get(name)),
        [SPSP_TYPE, 'no-cache', '*'],
      )
      assert.deepEqual([first.nonce.length, first.secret.length], [16, 32])
      assert.deepEqual([first.headers['web-monetization-id'], first.headers.cookie], ['w', undefined])
      assert.notDeepEqual(first.nonce, second.nonce)
      assert.notDeepEqual(first.secret, second.secret)
    })

    it('answers a CORS preflight', async () => {
      const { status, headers } = await (await startVerifier()).request('/%24wallet.example', { method: 'OPTIONS' })
      assert.deepEqual(
        [status, headers.get('access-control-allow-origin'), headers.get('access-control-allow-headers')],
        [204, '*', 'web-monetization-id'],
      )
    })

    it('resolves payment pointers, and dials nothing private unless allowed to', async () => {
      const transport = recordingTransport()
      const verifier = await startVerifier({ transport, allowPrivateUrls: false })

      assert.equal((await verifier.query('$wallet.example')).status, 502)
      for (const target of [receiver.url, '$127.0.0.1', 'http://wallet.example']) {
        assert.equal((await verifier.query(target)).status, 400)
      }
      assert.deepEqual(transport.dialled, ['wallet.example:443'])
    })

    it('follows a redirect, but credits the endpoint that was named, which has seen the secret', async () => {
      const verifier = await startVerifier()
      const url = `${await serve((_, response) => response.writeHead(302, { location: receiver.url }).end())}/alias`
      await verifier.query(url)

      assert.deepEqual((await verifier.verify(receiver.queries[0].sign('5'))).body, { amount: '5', spspEndpoint: url })
    })

    it('refuses what it cannot serve, and stores nothing for it', async () => {
      const verifier = await startVerifier()
      const failing = await serve(({ url, headers }, response) =>
        response.writeHead(Number(url.slice(1))).end(`echo ${headers['receipt-secret']}`),
      )
      receiver.fields = { receipts_enabled: 'true' }

      for (const [status, target, headers] of [
        [409, receiver.url],
        [404, `${failing}/404`],
        [502, `${failing}/500`],
        [502, `${failing}/200`],
        [502, `http://127.0.0.1:${await freePort()}`],
        [502, `${verifier.url}/${encodeURIComponent(receiver.url)}`],
        [400, 'bob'],
        [400, receiver.url, { 'receipt-nonce': 'mine' }],
        [400, receiver.url, { 'receipt-secret': '' }],
        [406, receiver.url, { accept: 'text/html' }],
      ]) {
        const reply = await verifier.query(target, headers)
        assert.equal(reply.status, status, target)
        assert.doesNotMatch(reply.body.message, /echo/)
      }
      assert.equal((await verifier.request('/%E0')).status, 400)
      assert.equal((await verifier.request('/other', { method: 'POST' })).status, 404)
      assert.deepEqual([receiver.queries.length, await verifier.records()], [1, 0])
    })

    it('finds the endpoint of an id in a directory, and reports both', async () => {
      const asked = []
      const directory = await serve(({ url }, response) => {
        asked.push(url)
        response.writeHead(url.endsWith('nobody') ? 404 : 200).end(url.endsWith('junk') ? '{}' : `${receiver.url}\n`)
      })
      const verifier = await startVerifier({ spspEndpointsUrl: `${directory}/find?site=1` })
      await verifier.request('/users/alice%20%26')

      assert.deepEqual(asked, ['/find?site=1&id=users%2Falice%20%26'])
      assert.deepEqual((await verifier.verify(receiver.queries[0].sign('5'))).body, {
        amount: '5',
        id: 'users/alice &',
        spspEndpoint: receiver.url,
      })
      for (const [id, status] of [
        ['nobody', 404],
        ['junk', 502],
        ['x'.repeat(513), 400],
      ]) {
        assert.equal((await verifier.query(id)).status, status)
      }
    })

    it('asks a private directory, but not the private endpoint that it gives', async () => {
      let asked = 0
      const spspEndpointsUrl = await serve((_, response) => (asked++, response.end(receiver.url)))
      const verifier = await startVerifier({ spspEndpointsUrl, allowPrivateUrls: false })

      assert.equal((await verifier.query('alice')).status, 400)
      assert.deepEqual([asked, receiver.queries], [1, []])
    })
  })

  describe('given receipts', () => {
    it('credits each increment of each stream and connection once, exactly', async () => {
      const verifier = await startVerifier()
      const [sign, signOther] = [await verifier.connect(receiver), await verifier.connect(receiver)]

      for (const [receipt, credit] of [
        [sign('0'), 400],
        [sign('10'), '10'],
        [sign('10'), 400],
        [`${sign('25')}\n`, '15'],
        [sign('20'), 400],
        [sign('7', { streamId: 3 }), '7'],
        [signOther('10'), '10'],
        [sign('18446744073709551615'), '18446744073709551590'],
      ]) {
        assert.equal(await verifier.credit(receipt), credit)
      }
    })

    it('credits the total once when two verifiers get every receipt at the same time', async () => {
      const store = new MemoryStore()
      const verifiers = [await startVerifier({ store }), await startVerifier({ store })]
      const sign = await verifiers[0].connect(receiver)
      const receipts = Array.from({ length: 100 }, (_, index) => sign(index + 1, { streamId: index % 2 }))

      const credits = receipts.flatMap((receipt) =>
        verifiers.map(({ library }) =>
          library.verify(receipt).then(
            ({ amount }) => String(amount),
            ({ status }) => status,
          ),
        ),
      )
      assert.equal(sumOfCredits(await Promise.all(credits)), 99n + 100n)
    })

    it('refuses forged and malformed ones', async () => {
      const verifier = await startVerifier()
      const sign = await verifier.connect(receiver)
      const genuine = sign('10')
      const altered = Array.from({ length: 58 }, (_, index) => {
        const bytes = Buffer.from(genuine, 'base64')
        bytes[index] ^= 1
        return bytes.toString('base64')
      })
      const foreign = (await (await startVerifier()).connect(receiver))('10')

      for (const receipt of [
        ...altered,
        foreign,
        sign('10', { secret: randomBytes(32) }),
        '',
        `"${genuine}"`,
        genuine.slice(4),
      ]) {
        assert.equal(await verifier.credit(receipt), 400, receipt)
      }
      assert.equal(await verifier.credit('A'.repeat(1025)), 413)
      assert.equal(await verifier.credit(genuine), '10')
    })

    it('refuses them once the TTL has passed since the query', async () => {
      const advance = stopClock()
      const verifier = await startVerifier()
      const sign = await verifier.connect(receiver)

      advance(299_999)
      assert.equal(await verifier.credit(sign('1')), '1')
      advance(1)
      assert.deepEqual((await verifier.verify(sign('2'))).body, { message: 'the receipt is stale.' })
    })

    it('credits nothing while the store fails, and all of it afterwards', async () => {
      const disk = new Disk()
      const verifier = await startVerifier({ store: new DiskStore({ disk }) })
      const sign = await verifier.connect(receiver)

      disk.mode = 'full'
      assert.equal(await verifier.credit(sign('10')), 500)
      assert.equal((await verifier.query(receiver.url)).status, 500)
      disk.mode = 'ok'
      assert.equal(await verifier.credit(sign('10')), '10')
    })
  })

  describe('within bounds', () => {
    it('sweeps expired records only, and does not take their receipts when the clock goes back', async () => {
      const advance = stopClock()
      const store = new MemoryStore()
      const verifier = await startVerifier({ store, ttlSeconds: 1 })
      const old = await verifier.connect(receiver)
      await verifier.credit(old('10'))
      await store.batch(Array.from({ length: 1200 }, (_, index) => [`!receipt:${String(index).padStart(32, '0')}`, '']))
      advance(1000)
      const fresh = await verifier.connect(receiver)

      await eventually(async () => (await verifier.records()) === 1)
      advance(-1000)
      assert.deepEqual([await verifier.credit(old('10')), await verifier.credit(fresh('10'))], [400, '10'])
    })

    it('limits the rate of new records, and verifies meanwhile', async () => {
      const advance = stopClock()
      const verifier = await startVerifier({ queriesPerSecond: 1 })
      for (let count = 0; count < 10; count++) await verifier.query(receiver.url)

      assert.equal((await verifier.query(receiver.url)).status, 429)
      assert.equal(await verifier.records(), 10)
      assert.equal(await verifier.credit(receiver.queries[0].sign('1')), '1')
      advance(1000)
      assert.equal((await verifier.query(receiver.url)).status, 200)
    })

    it('limits the queries under way, and verifies meanwhile', async () => {
      const store = new MemoryStore()
      const sign = await (await startVerifier({ store })).connect(receiver)
      const dialling = deferred()
      const { library } = await startVerifier({ store, transport: { connect: () => dialling.promise } })
      const slow = Promise.allSettled(Array.from({ length: 1024 }, () => library.query(receiver.url)))

      await assert.rejects(library.query(receiver.url), (error) => error instanceof HttpError && error.status === 503)
      assert.deepEqual(await library.verify(Buffer.from(sign('3'), 'base64')), {
        amount: 3n,
        spspEndpoint: receiver.url,
      })
      dialling.reject(new Error('no route'))
      await slow
      await assert.rejects(library.query(receiver.url), { status: 502 })
    })
  })

  it('reports a credit that is being written as it closes', async () => {
    const store = new MemoryStore()
    const verifier = await startVerifier({ store })
    const sign = await verifier.connect(receiver)
    const [writing, written] = [deferred(), deferred()]
    store.batch = () => (writing.resolve(), written.promise)
    const credit = verifier.credit(sign('10'))
    await writing.promise

    const closed = verifier.library.close()
    await assert.rejects(verifier.library.verify(sign('20')), { status: 503 })
    written.resolve(true)
    assert.equal(await credit, '10')
    await closed
  })
})
