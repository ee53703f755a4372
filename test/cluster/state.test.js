import assert from 'node:assert/strict'
import { randomBytes } from 'node:crypto'
import { deserializeIlpPrepare } from 'ilp-packet'
import { verifyReceipt } from 'ilp-protocol-stream'
import { paying, startNode } from '../delivery/support.js'
import { startConnector } from '../support/connector.js'
import { bearer, post } from '../support/http.js'
import { prepare } from '../support/packets.js'
import { deferred, eventually } from '../support/waiting.js'
import { query, sendStreamPacket } from '../wallets/streams.js'
import { startHost } from '../wallets/support.js'
import { postingAccount, sharedStore, startInstances } from './instances.js'
import { describeEachStore } from './support.js'

describeEachStore('what is made on one instance', (startDatabase) => {
  it('works on another: accounts, tokens, routes and rates', async function () {
    const { options } = await startDatabase(this)
    const rates = { backend: 'static', backendConfig: { USD: 1, MXN: 17 } }
    const start = () => startHost({ ...options, ...rates, accounts: { bob: { assetCode: 'MXN' } } })
    const instances = await startInstances(start)
    const { admin } = instances[1]
    async function everywhere(token, outcome, arrives) {
      for (const { url, bob } of instances) {
        await eventually(async () => {
          const reply = await post(`${url}/ilp`, bearer(token), prepare({ destination: 'test.far', amount: 10 }))
          assert.equal(reply.outcome, outcome)
          if (arrives) assert.equal(deserializeIlpPrepare(bob.received.at(-1)).amount, arrives)
        })
      }
    }

    await admin.put('/accounts/carol', postingAccount('first-token'))
    await everywhere('first-token', 'F02')
    await admin.put('/routes/test.far', { peerId: 'bob' })
    await everywhere('first-token', 'fulfilled', '170')
    await admin.put('/rates', { USD: 1, MXN: 20 })
    instances.push(await start())
    await everywhere('first-token', 'fulfilled', '200')

    await admin.put('/accounts/carol', postingAccount('second-token'))
    await everywhere('first-token', 401)
    await admin.request('DELETE', '/routes/test.far')
    await everywhere('second-token', 'F02')
    assert.equal((await admin.request('DELETE', '/accounts/carol')).status, 409)
    await admin.request('DELETE', '/accounts/carol?force=true')
    await everywhere('second-token', 401)
  })
})

describe('what is made on one instance', () => {
  it("works on another: a wallet, its STREAM secret, and the total in a connection's receipts", async function () {
    const options = { ...(await sharedStore(this)), accounts: { payer: {} } }
    const hosts = await startInstances(() => startHost(options))
    const secret = randomBytes(32)
    const headers = { 'receipt-nonce': randomBytes(16).toString('base64'), 'receipt-secret': secret.toString('base64') }
    await hosts[0].wallet('bob')
    const destination = await query(`${hosts[1].url}/bob`, headers)

    const totals = []
    for (const { payer } of [...hosts, ...hosts]) {
      const { receipt } = await sendStreamPacket(payer.dataHandler, destination, 10)
      totals.push(verifyReceipt(receipt, secret).totalReceived.toString())
    }
    assert.deepEqual(totals, ['10', '20', '30', '40'])
    assert.equal(await hosts[1].balance('bob'), 40n)
  })

  it('is served once: an invoice that two instances are offered', async function () {
    const store = await sharedStore(this)
    const [first, second] = await startInstances(() => startNode(store))
    const [packet, answer] = [paying(first.node.createInvoice({ amount: 100n })), deferred()]
    first.app.answer = () => answer.promise

    const refused = first.alice.send(packet)
    await eventually(() => first.app.requests.length > 0)
    assert.equal((await second.bob.send(packet)).outcome, 'T99')
    answer.resolve({ accept: false })
    assert.notEqual((await refused).outcome, 'fulfilled')

    assert.equal((await second.bob.send(packet)).outcome, 'fulfilled')
    assert.equal((await first.alice.send(packet)).outcome, 'F06')
    assert.deepEqual([first.app.requests.length, second.app.requests.length], [1, 1])
    assert.deepEqual(await second.admin.balances(), { alice: '0', bob: '100', local: '-100' })
  })

  it("works on another: an invoice that has brought the app's account into being", async function () {
    const store = await sharedStore(this)
    const [first, second] = await startInstances(() => startConnector(store))
    const { body } = await first.admin.post('/admin/invoices', { amount: '100' })
    const packet = paying({ ...body, condition: Buffer.from(body.condition, 'base64') })
    await eventually(async () => (await second.alice.send(packet)).outcome === 'fulfilled')
  })
})
