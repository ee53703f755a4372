import assert from 'node:assert/strict'
import { randomUUID } from 'node:crypto'
import { certificate } from '../../support/certificate.js'
import { stopClock } from '../../support/clock.js'
import { bearer, httpAccount, httpPeer, post, startPublic, TOKEN } from '../../support/http.js'
import { fulfill, prepare, read } from '../../support/packets.js'
import { freePort } from '../../support/resources.js'
import { eventually, sleep } from '../../support/waiting.js'

const TO_ALICE = { destination: 'test.connector.alice' }

async function start(outgoing) {
  const peer = await httpPeer()
  const alice = httpAccount({
    incoming: { staticToken: TOKEN },
    outgoing: { url: peer.url, staticToken: 'ours', ...outgoing },
  })
  const connector = await startPublic({ accounts: { alice }, minMessageWindow: 50 })
  const answerWith = (...statuses) => {
    peer.respond = (_, response) => {
      const status = statuses.length > 1 ? statuses.shift() : statuses[0]
      if (status === 'reset') peer.hangUp()
      else response.writeHead(status).end()
    }
  }
  const ask = (headers, packet) =>
    post(
      connector.url,
      { ...bearer(TOKEN), 'request-id': randomUUID(), 'callback-url': `${peer.origin}/back`, ...headers },
      packet,
    )
  const callBack = async ({ headers, body }, token = TOKEN) =>
    (await post(headers['callback-url'], { ...bearer(token), 'request-id': headers['request-id'] }, fulfill(body)))
      .status
  const request = (index) => eventually(() => peer.requests[index] ?? false)
  return { ...connector, peer, answerWith, ask, callBack, request }
}

describe('the http plugin, asked for a callback', () => {
  it('answers 202 at once, and posts the reply until it is taken', async () => {
    const { ask, answerWith, bob, peer, request, app } = await start()
    answerWith(503, 'reset', 200)
    const release = bob.holdReplies()
    assert.equal((await ask({ 'request-id': 'one' })).status, 202)
    release()
    await request(2)
    await app.shutdown()
    assert.deepEqual(
      peer.requests.map(({ path, headers, body }) => [
        path,
        headers['request-id'],
        headers.authorization,
        read(body).outcome,
      ]),
      Array(3).fill(['/back', 'one', 'Bearer ours', 'fulfilled']),
    )
  })

  it('stops at a 4xx', async () => {
    const { ask, answerWith, peer, app } = await start()
    answerWith(400)
    await ask()
    await app.shutdown()
    assert.equal(peer.requests.length, 1)
  })

  it('stops when the packet has expired', async () => {
    const { ask, peer, app, request } = await start()
    const advance = stopClock()
    peer.respond = (_, response) => {
      advance(2500)
      response.writeHead(503).end()
    }
    await ask({}, prepare({ expiresInMs: 2000 }))
    await request(0)
    await app.shutdown()
    assert.equal(peer.requests.length, 1)
  })

  it('takes a Request-Id of 64 characters, and forgets it after 60 s however long its packet lives', async () => {
    const { ask, answerWith, bob, request } = await start()
    const advance = stopClock()
    answerWith(200)
    const repeat = async (length = 64) =>
      (await ask({ 'request-id': 'x'.repeat(length) }, prepare({ expiresInMs: 600_000 }))).status
    assert.deepEqual([await repeat(), await repeat(65)], [202, 400])
    await request(0)
    advance(59_999)
    assert.deepEqual([await repeat(), bob.received.length], [202, 1])
    advance(2)
    await eventually(async () => (await repeat()) === 202 && bob.received.length === 2)
  })

  it('forwards a repeated request once', async () => {
    const { ask, answerWith, bob, admin, request } = await start()
    answerWith(200)
    const repeat = async () => (await ask({ 'request-id': 'one' })).status
    assert.deepEqual(await Promise.all([repeat(), repeat()]), [202, 202])
    await request(0)
    assert.equal(await repeat(), 202)
    assert.equal(bob.received.length, 1)
    assert.equal((await admin.balances()).alice, '100')
  })

  it('uses the configured URL for Prefer: respond-async, and the response for a Request-Id alone', async () => {
    const { url, answerWith, request } = await start()
    answerWith(200)
    const headers = { ...bearer(TOKEN), 'request-id': 'one' }
    assert.equal((await post(url, headers)).outcome, 'fulfilled')
    assert.equal((await post(url, { ...headers, prefer: 'respond-async' })).status, 202)
    assert.equal((await request(0)).path, '/ilp')
  })

  it('refuses a callback to any other origin, and forwards nothing', async () => {
    const { ask, peer, bob } = await start()
    const other = await httpPeer()
    const disguised = `${peer.origin}@${new URL(other.url).host}/`
    for (const target of [other.url, disguised, peer.url.replace('http', 'https'), `blob:${peer.url}`, '/back'])
      assert.equal((await ask({ 'callback-url': target })).status, 400, target)
    assert.equal((await ask({ 'request-id': '' })).status, 400)
    assert.deepEqual([bob.received, other.sockets, peer.sockets], [[], [], []])
  })

  it('delivers the replies to packets in flight before it shuts down', async () => {
    const { ask, answerWith, bob, peer, app } = await start()
    answerWith(503, 200)
    const release = bob.holdReplies()
    await ask()
    const stopped = app.shutdown()
    release()
    await stopped
    assert.deepEqual(
      peer.requests.map(({ body }) => read(body).outcome),
      ['fulfilled', 'fulfilled'],
    )
  })

  it('leaves no timer behind when it shuts down with a reply undelivered', async () => {
    const timers = () => process.getActiveResourcesInfo().filter((kind) => kind === 'Timeout').length
    await sleep(0)
    const before = timers()
    const { ask, answerWith, app } = await start()
    answerWith(503)
    await ask({}, prepare({ expiresInMs: 60_000 }))
    await app.shutdown()
    await eventually(() => assert.ok(timers() <= before), 3000)
  })
})

describe('the http plugin, with outgoing.async', () => {
  it('books the first callback that has the right token, and no other', async () => {
    const { bob, answerWith, callBack, request, admin, url } = await start({ async: true })
    answerWith(202)
    const reply = bob.send(TO_ALICE)
    const sent = await request(0)
    assert.equal(sent.headers['callback-url'], url)
    assert.deepEqual([await callBack(sent, 'wrong'), await callBack(sent), await callBack(sent)], [401, 200, 400])
    assert.equal((await reply).outcome, 'fulfilled')
    assert.equal((await admin.balances()).alice, '-100')
  })

  it('takes the callback when the 202 was lost, and does not send again', async () => {
    const { bob, answerWith, callBack, request, peer } = await start({ async: true })
    answerWith('reset')
    const reply = bob.send(TO_ALICE)
    assert.equal(await callBack(await request(0)), 200)
    assert.equal((await reply).outcome, 'fulfilled')
    assert.equal(peer.requests.length, 1)
  })

  it('refuses a callback that is too late to be booked', async () => {
    const { bob, answerWith, callBack, request, admin } = await start({ async: true })
    const advance = stopClock()
    answerWith(202)
    const reply = bob.send(TO_ALICE)
    const sent = await request(0)
    advance(10_000)
    assert.equal(await callBack(sent), 400)
    assert.equal((await reply).outcome, 'R00')
    assert.equal((await admin.balances()).alice, '0')
  })

  it('takes a reply or an error in the response', async () => {
    const { bob, answerWith } = await start({ async: true })
    assert.equal((await bob.send(TO_ALICE)).outcome, 'fulfilled')
    answerWith(429)
    assert.equal((await bob.send(TO_ALICE)).outcome, 'T05')
  })

  it('keeps the books of two connectors equal, over HTTP/2 with JWTs', async () => {
    const ports = [await freePort(), await freePort()]
    const [one, two] = await Promise.all(
      [0, 1].map((own) => {
        const url = `https://127.0.0.1:${ports[1 - own]}/accounts/alice/ilp`
        const outgoing = { url, jwtSecret: `secret${1 - own}`, http2: true, async: true, ca: certificate().cert }
        return startPublic({
          ilpAddress: `test.c${own}`,
          publicPort: ports[own],
          publicTls: certificate(),
          accounts: { alice: httpAccount({ incoming: { jwtSecret: `secret${own}` }, outgoing }) },
          routes: [{ targetPrefix: `test.c${1 - own}`, peerId: 'alice' }],
        })
      }),
    )
    const replies = await Promise.all(
      Array.from({ length: 40 }).flatMap(() => [
        one.bob.send({ destination: 'test.c1.bob', amount: 3 }),
        two.bob.send({ destination: 'test.c0.bob', amount: 1 }),
      ]),
    )
    assert.deepEqual(new Set(replies.map(({ outcome }) => outcome)), new Set(['fulfilled']))
    assert.deepEqual([(await one.admin.balances()).alice, (await two.admin.balances()).alice], ['-80', '80'])
  })
})
