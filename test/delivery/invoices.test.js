import assert from 'node:assert/strict'
import { Invoices } from '#built/src/delivery/invoices.js'
import MemoryStore from '#built/stores/memory.js'
import { account } from '../support/connector.js'
import { Disk } from '../support/disk-store.js'
import { sha256 } from '../support/packets.js'
import { deferred, eventually } from '../support/waiting.js'
import { forApp, paying, startNode } from './support.js'

const outcomeOf = async (payer, fields) => (await payer.send(fields)).outcome

describe('an invoice', () => {
  it('can be paid once, with no less than its amount', async () => {
    const { node, app, alice, admin } = await startNode()
    const invoice = node.createInvoice({ amount: 100n })
    assert.equal(await outcomeOf(alice, paying(invoice, { amount: 99 })), 'F04')

    const { fulfillment } = await alice.send(paying(invoice, { amount: 101 }))
    assert.deepEqual(sha256(fulfillment), invoice.condition)
    assert.equal(await outcomeOf(alice, paying(invoice)), 'F06')
    assert.deepEqual(
      app.requests.map(({ invoiceId, amount }) => [invoiceId, amount]),
      [[invoice.id, '101']],
    )
    assert.deepEqual(await admin.balances(), { alice: '101', bob: '0', local: '-101' })
  })

  it("counts in the app's asset, after the exchange", async () => {
    const { node, alice } = await startNode({ localDelivery: { assetScale: 0 }, spread: 0.01 })
    const invoice = node.createInvoice({ amount: 5 })
    assert.equal(await outcomeOf(alice, paying(invoice, { amount: 500 })), 'F04')
    assert.equal(await outcomeOf(alice, paying(invoice, { amount: 506 })), 'fulfilled')
  })

  it('charges one of several who pay at once, even with identical packets', async () => {
    const { node, app, alice, bob, admin } = await startNode()
    const packet = paying(node.createInvoice({ amount: 100n }), { expiresAt: new Date(Date.now() + 10_000) })
    const outcomes = await Promise.all([
      outcomeOf(alice, packet),
      outcomeOf(alice, packet),
      outcomeOf(bob, packet),
      outcomeOf(bob, { ...packet, data: Buffer.from('different') }),
    ])

    assert.deepEqual(outcomes, ['fulfilled', 'T99', 'T99', 'T99'])
    assert.equal(app.requests.length, 1)
    assert.deepEqual(await admin.balances(), { alice: '100', bob: '0', local: '-100' })
  })

  it("cannot be altered, paid by the data's hash, or paid at another node", async () => {
    const [{ node, app, alice }, twin] = [await startNode(), await startNode()]
    const invoice = node.createInvoice({ amount: 100n })
    const { destination } = invoice
    const forged = [
      paying(invoice, { destination: destination.replace('~100~', '~1~'), amount: 1 }),
      paying(invoice, { destination: destination.replace(/~\d+$/, '~9999999999999') }),
      paying(invoice, { destination: destination.replace('.local.', '.other.') }),
      paying(invoice, { destination: `${destination}.again` }),
      forApp('x', { destination }),
    ]
    for (const packet of forged) assert.equal(await outcomeOf(alice, packet), 'F05', packet.destination)
    assert.equal(await outcomeOf(twin.alice, paying(invoice)), 'F05')
    assert.deepEqual([app.requests, twin.app.requests], [[], []])
  })

  it('expires, and needs an amount', async () => {
    const { node, alice } = await startNode()
    const invoice = node.createInvoice({ amount: 1, expiresAt: new Date(Date.now() + 100) })
    await eventually(() => Date.now() > invoice.expiresAt)

    assert.equal((await alice.send(paying(invoice))).message, 'the invoice has expired.')
    assert.throws(() => node.createInvoice({ amount: 1, expiresAt: invoice.expiresAt }), /expiresAt: /)
    assert.throws(() => node.createInvoice({ amount: 0 }), /amount: /)
  })

  it('stays open if the app or a limit refuses the packet, and needs no handler', async () => {
    const accounts = { bob: account({ balance: { maximum: 1 } }) }
    const { node, app, alice, bob } = await startNode({ accounts, localDelivery: { timeout: 50 } })
    const packet = paying(node.createInvoice({ amount: 100n }))
    assert.equal(await outcomeOf(bob, packet), 'T04')
    app.answer = () => ({ accept: false })
    assert.equal(await outcomeOf(alice, packet), 'F99')
    app.answer = () => new Promise(() => undefined)
    assert.equal(await outcomeOf(alice, packet), 'T00')

    node.setPacketHandler(null)
    assert.equal(await outcomeOf(alice, packet), 'fulfilled')
  })

  it('is paid exactly if the books say so, whichever write a crash comes after', async () => {
    const disk = new Disk()
    const { node, alice } = await startNode(disk.options)
    const packet = paying(node.createInvoice({ amount: 100n }))
    const moments = [await disk.copy()]
    const write = disk.write.bind(disk)
    disk.write = async (...parameters) => {
      const result = await write(...parameters)
      moments.push(await disk.copy())
      return result
    }
    await alice.send(packet)

    const seen = new Set()
    for (const moment of [...moments]) {
      const restarted = await startNode(moment.options)
      seen.add(`${(await restarted.admin.balances()).local} ${await outcomeOf(restarted.alice, packet)}`)
    }
    assert.deepEqual([...seen], ['0 fulfilled', '-100 F06'])
  })

  for (const disableMiddleware of [[], ['balance']]) {
    it(`keeps its preimage until the payment is stored, ${disableMiddleware.length > 0 ? 'without' : 'with'} books`, async () => {
      const disk = new Disk()
      const { node, app, alice, bob } = await startNode({ ...disk.options, disableMiddleware })
      const packet = paying(node.createInvoice({ amount: 100n }))
      let outcome
      disk.mode = 'stuck'
      const first = outcomeOf(alice, packet).then((result) => (outcome = result))
      await eventually(() => app.requests.length === 1)

      const whileStuck = [await outcomeOf(bob, packet), outcome]
      disk.mode = 'ok'
      assert.deepEqual([...whileStuck, await first], ['T99', undefined, 'fulfilled'])
      assert.equal(await outcomeOf(bob, packet), 'F06')
    })
  }

  it('is not offered to the app while the store cannot say if it is paid', async () => {
    const disk = new Disk()
    const { node, app, alice } = await startNode(disk.options)
    const invoice = node.createInvoice({ amount: 100n })

    disk.data.get = () => Promise.reject(new Error('input/output error'))
    assert.equal(await outcomeOf(alice, paying(invoice)), 'T00')
    const slowRead = deferred()
    disk.data.get = () => slowRead.promise
    assert.equal(await outcomeOf(alice, paying(invoice, { expiresInMs: 300 })), 'R00')
    slowRead.resolve(undefined)

    assert.equal(await outcomeOf(alice, paying(invoice)), 'fulfilled')
    assert.equal(app.requests.length, 1)
  })

  it('is forgotten only once it has expired', async () => {
    const store = new MemoryStore()
    const keys = Array.from({ length: 1500 }, (_, index) => `!invoice:${1_800_000_000_000 + index}:id`)
    await store.batch([...keys, '!a', '!secret:invoices'].map((key) => [key, '1']))
    const sweep = () => new Invoices('local', { store }).sweep(1_800_000_001_498)
    assert.deepEqual([await sweep(), await sweep()], [true, false])

    const left = (await store.range({ prefix: '' })).map(([key]) => key)
    assert.deepEqual(left, ['!a', ...keys.slice(-2), '!secret:invoices'])
  })
})
