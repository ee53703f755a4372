import assert from 'node:assert/strict'
import { request as forward } from 'node:http'
import { json } from 'node:stream/consumers'
import { deserializeIlpPrepare } from 'ilp-packet'
import { streamOf } from '../open-payments/network.js'
import { ended, newClient, serving, usd } from '../open-payments/support.js'
import { serve } from '../receipts/support.js'
import { httpPeer } from '../support/http.js'
import { read } from '../support/packets.js'
import { eventually } from '../support/waiting.js'
import { sendStreamPacket } from '../wallets/streams.js'
import { startHost, startHostProcess } from '../wallets/support.js'
import { FAILOVER_MS, freeze, meshed, postedAccount, sharedStore, startInstances, thaw } from './instances.js'
import { describeEachStore } from './support.js'

/** Sends each request to the next of its `instances`. */
async function startBalancer() {
  const balancer = { instances: [], requests: 0 }
  balancer.url = await serve((request, response) => {
    const { url } = balancer.instances[balancer.requests++ % balancer.instances.length]
    const { method, headers } = request
    const relay = (answer) => answer.pipe(response.writeHead(answer.statusCode, answer.headers))
    request.pipe(
      forward(url + request.url, { method, headers, agent: false }, relay).on('error', () => response.destroy()),
    )
  })
  return balancer
}

/** An operator's endpoint. It leaves an attempt unanswered while `isMute`. */
async function startEndpoint() {
  const endpoint = { attempts: [], isMute: false }
  const url = await serve(async (request, response) => {
    endpoint.attempts.push(await json(request))
    if (!endpoint.isMute) response.end()
  })
  return Object.assign(endpoint, { webhooks: { url, secret: 'secret-of-the-webhook' } })
}

async function startBalanced(start, options, count) {
  const balancer = await startBalancer()
  const instances = await startInstances(() => start({ ...options, publicUrl: balancer.url }), count)
  balancer.instances.push(...instances)
  return { balancer, instances }
}

describeEachStore('Open Payments in a cluster', (startDatabase) => {
  it('finishes a payment whose instance is frozen half way, and that one adds nothing when it thaws', async function () {
    this.timeout(3 * FAILOVER_MS)
    const [{ options }, link] = [await startDatabase(this), await httpPeer()]
    const receiver = await startHost(
      serving({}, { ilpAddress: 'test.right', accounts: { back: { maxPacketAmount: '10' } } }),
    )
    const accounts = { ahead: postedAccount(link, { relation: 'peer', sendRoutes: false, receiveRoutes: false }) }
    const routes = [{ targetPrefix: 'test.right', peerId: 'ahead' }]
    const { balancer, instances } = await startBalanced(startHostProcess, serving({}, { ...options, accounts, routes }))
    const [owner, heir] = instances
    balancer.instances = [owner]

    const paid = []
    link.respond = async ({ body }, response) => {
      const reply = await receiver.back.dataHandler(body)
      const { amount } = deserializeIlpPrepare(body)
      if (read(reply).outcome === 'fulfilled' && amount !== '0' && paid.push(amount) === 1) freeze(owner)
      response.end(reply)
    }
    const [alice, bob] = [await owner.wallet('alice', { funds: 1000 }), await receiver.wallet('bob')]
    const app = await newClient(owner)
    const [token, incoming] = [await app.approved(owner, alice.url), await app.incoming(bob.url)]
    // Its answer may be caught by the freeze.
    const created = app.pay(alice.url, token, { incomingPayment: incoming.id, debitAmount: usd(20) })
    created.catch(() => undefined)
    await eventually(() => paid.length > 0)
    balancer.instances = [heir]

    await eventually(async () => (await heir.admin.get('/wallets/alice')).reserved === '0', 2 * FAILOVER_MS)
    thaw(owner)
    await meshed(instances)
    assert.equal(await owner.kill('SIGTERM'), 0)
    assert.deepEqual([await heir.balance('alice'), await receiver.balance('bob')], [980n, 20n])
    await heir.checkBooks()
  })
})

describe('Open Payments in a cluster', () => {
  it('takes each request of a payment at another instance, and reports each event once', async function () {
    const endpoint = await startEndpoint()
    const options = serving({ webhooks: endpoint.webhooks }, await sharedStore(this))
    const { instances } = await startBalanced(startHost, options, 3)
    const [alice, bob] = [await instances[0].wallet('alice', { funds: 1000 }), await instances[1].wallet('bob')]
    const app = await newClient(instances[2])

    const token = await app.approved(instances[1], alice.url, { debitAmount: usd(250) })
    for (const amount of [100, 150]) {
      const incoming = await app.incoming(bob.url, { incomingAmount: usd(amount) })
      const quote = await app.quote(alice.url, incoming.id)
      assert.equal(
        (await ended(instances[0], await app.pay(alice.url, token, { quoteId: quote.id }))).state,
        'completed',
      )
      assert.equal((await incoming.read()).completed, true)
    }
    const beyond = { incomingPayment: (await app.incoming(bob.url)).id, debitAmount: usd(1) }
    for (let turn = 0; turn < 3; turn++) await assert.rejects(app.pay(alice.url, token, beyond), { status: 403 })
    await app.sdk.token.revoke({ url: token.manage, accessToken: token.value })
    for (let turn = 0; turn < 3; turn++) await assert.rejects(app.pay(alice.url, token, beyond), { status: 401 })

    assert.deepEqual([await instances[2].balance('alice'), await instances[0].balance('bob')], [750n, 250n])
    await eventually(() => endpoint.attempts.length >= 9)
    await Promise.all(instances.map(({ app }) => app.shutdown()))
    assert.deepEqual([endpoint.attempts.length, new Set(endpoint.attempts.map(({ id }) => id)).size], [9, 9])
  })

  it('takes no more than the incoming amount from senders at two instances', async function () {
    const options = serving({}, { ...(await sharedStore(this)), accounts: { payer: {} } })
    const { instances } = await startBalanced(startHost, options)
    const [bob, app] = [await instances[0].wallet('bob'), await newClient(instances[1])]
    const incoming = await app.incoming(bob.url, { incomingAmount: usd(100) })

    async function sendUntilRefused({ payer }) {
      const stream = streamOf(await incoming.read().then((now) => (now.completed ? incoming : now)))
      for (let sent = 0; ;) {
        const { outcome } = await sendStreamPacket(payer.dataHandler, stream, 10, 10)
        if (outcome === 'fulfilled') sent += 10
        else if (outcome !== 'T03') return sent
      }
    }
    const sent = await Promise.all([...instances, ...instances].map(sendUntilRefused))
    assert.equal(
      sent.reduce((sum, each) => sum + each),
      100,
    )
    const { completed, receivedAmount } = await incoming.read()
    assert.deepEqual([completed, receivedAmount, await instances[1].balance('bob')], [true, usd(100), 100n])
    await eventually(async () => assert.equal((await instances[0].admin.balances()).payer, '100'))
    await eventually(() => instances[0].checkBooks())
  })

  it('delivers the webhook that a leader was killed over', async function () {
    this.timeout(2 * FAILOVER_MS)
    const endpoint = await startEndpoint()
    const options = serving({ webhooks: endpoint.webhooks }, await sharedStore(this))
    const [leader, follower] = (await startBalanced(startHostProcess, options)).instances
    const [bob, app] = [await follower.wallet('bob'), await newClient(follower)]
    endpoint.isMute = true
    await app.incoming(bob.url)
    await eventually(() => endpoint.attempts.length === 1)
    await leader.kill()
    endpoint.isMute = false

    await eventually(() => endpoint.attempts.length > 1, FAILOVER_MS)
    await follower.kill('SIGTERM')
    assert.deepEqual(endpoint.attempts.slice(1), [endpoint.attempts[0]])
  })
})
