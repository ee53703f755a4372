import assert from 'node:assert/strict'
import { startConnector } from '../support/connector.js'
import { sha256 } from '../support/packets.js'
import { eventually } from '../support/waiting.js'
import { base64, forApp, paying, startHandler, startNode } from './support.js'

async function start({ path = '', ...localDelivery } = {}) {
  const handler = await startHandler()
  return { handler, ...(await startNode({ localDelivery: { handlerUrl: handler.url + path, ...localDelivery } })) }
}

describe('a standalone app', () => {
  it('is posted each packet under its URL, and its answer becomes the reply', async () => {
    const { handler, alice, admin } = await start({ path: '/shop/' })
    handler.respond = ({ data }, response) => response.end(JSON.stringify({ accept: true, data }))
    assert.equal((await alice.send(forApp('hello'))).data.toString(), 'hello')
    handler.respond = (_, response) => response.end('{"accept":true,"data":null}')
    assert.equal((await alice.send(forApp(''))).outcome, 'fulfilled')
    handler.respond = (_, response) => response.end('{"accept":false,"rejectReason":{"code":"invalid_amount"}}')
    assert.equal((await alice.send(forApp())).outcome, 'F03')

    const [{ body, ...request }] = handler.requests
    assert.deepEqual(request, { method: 'POST', path: '/shop/handle-packet', type: 'application/json' })
    assert.deepEqual(Object.keys(body), ['paymentId', 'destination', 'amount', 'expiresAt', 'data', 'isTransit'])
    assert.deepEqual(await admin.balances(), { alice: '200', bob: '0', local: '-200' })
  })

  it('gives T00 and is not paid if it answers rubbish', async () => {
    const { handler, alice, admin } = await start()
    const accepting = (data) => JSON.stringify({ accept: true, data })
    const bodies = ['', '<html>', 'null', '[]', '{}', '{"accept":"true"}', '{"accept":1}', accepting(7)]
    const answers = [
      ...[...bodies, accepting('not base64!'), accepting(base64(Buffer.alloc(32_768)))].map(
        (body) => (response) => response.end(body),
      ),
      (response) => response.end(accepting() + ' '.repeat(300_000)),
      (response) => response.writeHead(500).end(accepting()),
      (response) => response.writeHead(307, { location: '/handle-packet' }).end(),
      (response) => response.destroy(),
    ]
    for (const [index, answer] of answers.entries()) {
      handler.respond = (_, response) => answer(response)
      assert.equal((await alice.send(forApp())).outcome, 'T00', `answer ${index}`)
    }
    assert.equal(handler.requests.length, answers.length)
    assert.deepEqual(await admin.balances(), { alice: '0', bob: '0', local: '0' })
  })

  it('gives T00, and not an expiry, if it stays silent or stalls in its answer', async () => {
    const { handler, alice } = await start()
    let abandoned = 0
    handler.respond = ({ data }, response) => {
      response.on('close', () => abandoned++)
      if (data === base64('stall')) response.write('{"accept":')
    }
    const replies = await Promise.all(['silent', 'stall'].map((text) => alice.send(forApp(text, { expiresInMs: 800 }))))

    assert.deepEqual(
      replies.map(({ outcome }) => outcome),
      ['T00', 'T00'],
    )
    await eventually(() => abandoned === 2)
  })

  it('is never posted a packet that ran out of time while it waited for a connection', async () => {
    const { handler, alice } = await start()
    const held = []
    handler.respond = (_, response) => held.push(response)
    const busy = Array.from({ length: 256 }, (_, index) => alice.send(forApp(`busy ${index}`)))
    await eventually(() => held.length === 256)
    assert.equal((await alice.send(forApp('late', { expiresInMs: 200 }))).outcome, 'T00')

    handler.respond = (_, response) => response.end('{"accept":true}')
    for (const response of held) handler.respond(undefined, response)
    await Promise.all(busy)
    assert.equal((await alice.send(forApp('next'))).outcome, 'fulfilled')
    assert.equal(handler.requests.length, 257)
  })

  it('has its health watched, and is tried whatever that says', async () => {
    const { handler, alice, admin } = await start()
    const becomes = (status) => eventually(async () => (await admin.get('/health')).status === status)
    await becomes('ok')

    handler.close()
    assert.equal((await alice.send(forApp())).outcome, 'T00')
    await becomes('degraded')
    handler.healthStatus = 503
    await handler.listen()
    assert.equal((await alice.send(forApp())).outcome, 'fulfilled')
    assert.equal((await admin.get('/health')).checks.handler, 'the handler is down.')
    handler.healthStatus = 200
    await becomes('ok')
  })

  describe('with transit notices', () => {
    const passing = { destination: 'test.node.bob.x', amount: 7 }

    it('hears of packets that pass through, and of no others twice', async () => {
      const { handler, alice, node } = await start({ transitNotices: true })
      handler.respond = ({ isTransit }, response) => response.end(JSON.stringify({ accept: !isTransit }))
      await alice.send(forApp())
      await alice.send({ destination: 'test.nowhere' })
      await node.sendPacket(passing)
      assert.equal((await alice.send(passing)).outcome, 'fulfilled')

      await eventually(() => handler.requests.length > 1)
      assert.deepEqual(
        handler.requests.map(({ body }) => `${body.isTransit} ${body.destination} ${body.amount}`),
        ['false test.node.shop 100', 'true test.node.bob.x 7'],
      )
    })

    it('holds up neither forwarding nor its own packets by ignoring them, and the excess is dropped', async () => {
      const { handler, alice, admin } = await start({ transitNotices: true })
      handler.respond = ({ isTransit }, response) => isTransit || response.end('{"accept":true}')
      const replies = await Promise.all(Array.from({ length: 600 }, () => alice.send(passing)))
      replies.push(await alice.send(forApp()))

      assert.deepEqual(new Set(replies.map(({ outcome }) => outcome)), new Set(['fulfilled']))
      assert.match(await admin.get('/metrics'), /transit_notices_dropped 100\n/)
    })

    it('hears nothing unless it asks', async () => {
      const { handler, alice } = await start()
      await alice.send(passing)
      await alice.send(forApp())
      assert.equal(handler.requests.length, 1)
    })
  })

  describe('through the admin API', () => {
    it('sends as sendPacket does, and gets 400 for a packet that cannot be made', async () => {
      const { node, admin } = await startNode()
      const preimage = Buffer.alloc(32, 1)
      const packet = { destination: 'test.node.bob', amount: '5', data: base64(preimage) }

      const accepted = []
      for (const fields of [{ executionCondition: base64(sha256(preimage)) }, {}, { destination: 'test.nowhere' }]) {
        const { status, body } = await admin.post('/admin/ilp/send', { ...packet, ...fields })
        assert.deepEqual([status, body], [200, await node.sendPacket({ ...packet, ...fields })])
        accepted.push(body.accepted)
      }
      assert.deepEqual(accepted, [true, false, false])
      for (const body of [{ ...packet, amount: '-5' }, { amount: '5' }, [], 'null', '{'])
        assert.equal((await admin.post('/admin/ilp/send', body)).status, 400, JSON.stringify(body))
    })

    it('pings with no amount, which the far end could keep', async () => {
      const { admin } = await startNode()
      assert.equal((await admin.post('/admin/ilp/ping', { destination: 'test.node.bob', amount: '1' })).status, 400)
    })

    it('takes its invoices and nothing else on a connector without delivery', async () => {
      const { admin, alice } = await startConnector()
      assert.deepEqual(Object.keys(await admin.balances()), ['alice', 'bob'])
      const { body } = await admin.post('/admin/invoices', { amount: '5', expiresAt: '2200-01-01T00:00:00Z' })
      assert.equal(body.expiresAt, '2200-01-01T00:00:00.000Z')

      const packets = [
        paying({ ...body, condition: Buffer.from(body.condition, 'base64') }),
        forApp('x', { destination: 'test.connector.local' }),
        forApp('x', { destination: 'test.connector.shop' }),
      ]
      const replies = await Promise.all(packets.map((packet) => alice.send(packet)))
      assert.deepEqual(
        replies.map(({ outcome }) => outcome),
        ['fulfilled', 'F06', 'F02'],
      )
    })

    it("never spends from somebody else's account with the app's id", async () => {
      const { admin, bob } = await startConnector({ accounts: { local: {}, bob: {} } })
      const { status } = await admin.post('/admin/ilp/send', { destination: 'test.connector.bob', amount: '5' })
      assert.deepEqual([status, bob.received], [409, []])
    })
  })
})
