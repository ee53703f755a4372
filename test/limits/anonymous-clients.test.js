import assert from 'node:assert/strict'
import { byHand, newKey, QUOTES, remoteClient, signed, send } from '../open-payments/auth/helpers.js'
import { ended } from '../open-payments/support.js'
import { stopClock } from '../support/clock.js'
import { httpPeer } from '../support/http.js'
import { eventually } from '../support/waiting.js'
import { inTurn, times } from './support.js'
import { outcomes, start, TOO_FAST, UNTHROTTLED } from './clients-scene.js'

describe('an anonymous Open Payments client', () => {
  it('gets 429 past its rate, whatever it asks for, and holds up no other', async () => {
    const { host, enter, askOwner, census } = await start({ anonymousRate: { perClient: 1 } })
    const [advance, key] = [stopClock(), await remoteClient()]
    const [hand, client] = [byHand(key, host), await enter(key)]
    const receiver = (await client.incoming()).json.id
    const { value, manage } = await hand.token()
    const rotate = () => hand.call('POST', manage, { token: value })
    const requests = [() => hand.ask(QUOTES), () => askOwner(key), client.incoming, () => client.quote(receiver)]
    assert.deepEqual(outcomes(await inTurn(7, (index) => requests[index % 4]())), { 200: 4, 201: 3 })

    const before = await census()
    for (const request of [...requests, rotate]) {
      const { outcome, headers } = await request()
      assert.deepEqual([outcome, headers['retry-after']], [TOO_FAST, '1'])
    }
    assert.deepEqual(await census(), before)
    assert.equal((await byHand(newKey(), host).ask(QUOTES)).status, 200)
    advance(1000)
    assert.deepEqual([(await rotate()).outcome, (await client.incoming()).outcome], ['200', TOO_FAST])
  })

  it('cannot use up the rate of a client whose key it does not hold', async () => {
    const { host, auth } = await start({ anonymousRate: { perClient: 1 } })
    const [victim, json] = [newKey('shared'), { access_token: { access: QUOTES } }]
    stopClock()
    const forged = signed(newKey('shared'), 'POST', auth, { json: { ...json, client: { jwk: victim.jwk } } })
    assert.deepEqual(outcomes(await inTurn(11, () => send(forged))), { '401 invalid_client': 11 })
    assert.deepEqual(outcomes(await inTurn(11, () => byHand(victim, host).ask(QUOTES))), { 200: 10, [TOO_FAST]: 1 })
  })

  it('pays for each KiB that it has stored, in its rate and in the queue', async () => {
    const { enter, census } = await start({ maxUnclaimed: 16, anonymousRate: { perClient: 3 } })
    const [advance, client] = [stopClock(), await enter()]
    const large = () => (advance(1), client.incoming({ metadata: { text: 'x'.repeat(8000) } }))
    assert.deepEqual(outcomes(await inTurn(4, large)), { 201: 3, [TOO_FAST]: 1 })
    await eventually(async () => assert.equal((await census())['!incoming-payment'], 2))
  })

  it('has at most 32 fetches from one server under way, which leaves room for the others', async () => {
    const [{ host }, slow, other] = await Promise.all([start(), remoteClient(), remoteClient()])
    slow.server.respond = () => undefined
    const ask = (number) => byHand({ ...slow, url: slow.url + number }, host).ask(QUOTES)
    const stuck = times(32, ask)
    await eventually(() => slow.server.requests.length === 32)
    assert.deepEqual([(await ask(32)).outcome, (await byHand(other, host).ask(QUOTES)).outcome], [TOO_FAST, '200'])
    slow.server.hangUp()
    assert.deepEqual(outcomes(await Promise.all(stuck)), { '401 invalid_client': 32 })
  })
})

describe('any number of anonymous Open Payments clients', () => {
  it('get 429 past their total rate, while an owner lets a new app in and pays with it', async () => {
    const { host, app, enter, approved, census } = await start({ anonymousRate: { total: 1 } })
    const receiver = (await (await enter(app)).incoming()).json.id
    stopClock()
    const crowd = await inTurn(10, () => enter())
    assert.equal((await byHand(newKey(), host).ask(QUOTES)).outcome, TOO_FAST)
    for (const act of [(client) => client.incoming(), (client) => client.quote(receiver)])
      assert.deepEqual(outcomes(await inTurn(11, (index) => act(crowd[index % 10]))), { 201: 10, [TOO_FAST]: 1 })
    const { '!grant': grants, '!incoming-payment': incoming, '!quote': quotes } = await census()
    assert.deepEqual([grants, incoming, quotes], [11, 11, 10])

    const [local, newApp] = [await enter(app), await approved(await remoteClient())]
    const quote = await newApp.quote((await local.incoming()).json.id)
    assert.equal((await ended(host, (await newApp.pay({ quoteId: quote.json.id })).json)).state, 'completed')
  })

  it('leave a fixed number of keys, and push out nothing that is paid, approved or by a known client', async () => {
    const { host, app, enter, askOwner, approved, census } = await start({ maxUnclaimed: 5, ...UNTHROTTLED })
    const remote = await remoteClient()
    const [local, spender, shop] = [await enter(app), await approved(remote), await enter()]
    const paid = (await shop.incoming()).json.id
    await ended(host, (await spender.pay({ quoteId: (await shop.quote(paid)).json.id })).json)
    const unpaid = [(await local.incoming()).json.id, (await spender.incoming()).json.id]
    const quoteId = (await local.quote(paid)).json.id

    const expiresAt = new Date(Date.now() + 3_600_000).toISOString()
    const flood = (round) =>
      inTurn(15, async (index) => {
        const client = await enter()
        const other = { ...remote, url: `${remote.url}-${round}-${index}` }
        const answers = [await client.incoming({ expiresAt }), await client.quote(paid), await askOwner(other)]
        assert.deepEqual(outcomes(answers), { 200: 1, 201: 2 })
      })
    const steady = {
      '!grant': 2 + 5 + 5,
      '!grant-state': 2 + 5 + 5,
      '!incoming-payment': 3 + 5,
      '!quote': 2 + 5,
      '!op-list': 2 * (3 + 5 + 1),
      '!op-unclaimed': 4 + 4 * 5,
      // The paying connection's, and one for each interaction and each expiry.
      '!agenda': 1 + 5 + 5,
    }
    let others
    for (const round of [1, 2]) {
      await flood(round)
      others ??= await census()
      await eventually(async () => assert.deepEqual(await census(), { ...others, ...steady }))
    }

    assert.deepEqual([await local.isAlive(), await spender.isAlive(), await shop.isAlive()], [true, true, false])
    const received = async (url) => (await send({ url })).json.receivedAmount.value
    assert.deepEqual(await Promise.all([paid, ...unpaid].map(received)), ['1', '0', '0'])
    assert.equal((await ended(host, (await spender.pay({ quoteId })).json)).state, 'completed')
    await host.checkBooks()
  })

  it('get 429 at a hundred past maxUnclaimed while the sweep is behind', async () => {
    const { host, app, disk, enter, askOwner, census } = await start({ maxUnclaimed: 1, ...UNTHROTTLED })
    const range = disk.data.range.bind(disk.data)
    let isBehind = true
    disk.data.range = (page) => (isBehind && page.prefix.startsWith('!op-unclaimed') ? [] : range(page))
    const [local, client, remote] = [await enter(app), await enter(), await remoteClient()]
    const receiver = (await local.incoming()).json.id

    const askForGrant = () => byHand(newKey(), host).ask(QUOTES)
    const flood = async (request) => outcomes((await inTurn(7, () => Promise.all(times(15, () => request())))).flat())
    assert.deepEqual(await flood(askForGrant), { 200: 100, [TOO_FAST]: 5 })
    assert.deepEqual(await flood(() => askOwner(remote)), { 200: 101, [TOO_FAST]: 4 })
    assert.deepEqual(await flood(client.incoming), { 201: 101, [TOO_FAST]: 4 })
    assert.deepEqual(await flood(() => client.quote(receiver)), { 201: 101, [TOO_FAST]: 4 })
    assert.equal((await local.incoming()).status, 201)
    assert.equal((await census())['!op-unclaimed'], 4 * 101 + 3)

    isBehind = false
    await eventually(async () => assert.equal((await census())['!op-unclaimed'], 4 + 2))
    assert.equal((await askForGrant()).status, 200)
  })

  it('cannot push out a grant that awaits its owner with grants that need none', async () => {
    const { enter, askOwner, collect, census } = await start({ maxUnclaimed: 1 })
    const remote = await remoteClient()
    const pending = (await askOwner(remote)).json
    await inTurn(3, () => enter())
    await eventually(async () => (await census())['!grant'] <= 2)
    assert.ok(await (await collect(remote, pending)).isAlive())
  })

  it('get 503 from 250,000 waiting events, and known clients from 500,000', async () => {
    const endpoint = await httpPeer()
    endpoint.respond = (_, response) => response.writeHead(500).end()
    const { app, disk, enter } = await start({ webhooks: { url: endpoint.url, secret: 'of-the-webhook' } })
    for (const [client, most] of [
      [await enter(), 250_000],
      [await enter(app), 500_000],
    ]) {
      await disk.data.put('!op-count:webhooks', `${most - 1}`)
      assert.deepEqual(outcomes(await inTurn(2, () => client.incoming())), { 201: 1, '503 request_denied': 1 })
    }
  })
})
