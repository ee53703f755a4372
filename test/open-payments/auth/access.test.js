import assert from 'node:assert/strict'
import { ended, newClient, usd } from '../support.js'
import { byHand, holding, idOf, newKey, outcomeOf, startScene } from './helpers.js'

const FORBIDDEN = '403 insufficient_grant'
const idsIn = ({ result }) => result.map(({ id }) => id).sort()
const at = ({ id }, { value }) => ({ url: id, accessToken: value })
const list = async (app, kind, wallet, token) =>
  idsIn(await app.sdk[kind].list({ ...(await app.at(wallet.url, token)), walletAddress: wallet.url }))

async function approvedFor(host, app, wallet, access) {
  const grant = await app.request(wallet.url, access, { interact: { start: ['redirect'] } })
  assert.equal(grant.access_token, undefined)
  await host.admin.post(`/grants/${idOf(grant)}/approve`)
  return (await app.sdk.grant.continue(holding(grant))).access_token
}

describe('what a grant reaches', () => {
  it("is only its client's incoming payments, apart from read-all on a known URL", async () => {
    const { host, bob, app } = await startScene()
    const [mine, theirs] = [await app.incoming(bob.url), await (await newClient(host)).incoming(bob.url)]
    const token = await app.immediate(bob.url, 'incoming-payment', ['read', 'list', 'complete'])
    const { get, complete } = app.sdk.incomingPayment

    assert.deepEqual(await list(app, 'incomingPayment', bob, token), [mine.id])
    for (const action of [get, complete])
      assert.deepEqual(
        [await outcomeOf(action(at(mine, token))), await outcomeOf(action(at(theirs, token)))],
        ['ok', FORBIDDEN],
      )

    const wide = await app.immediate(bob.url, 'incoming-payment', ['read-all', 'complete'])
    assert.equal((await get(at(theirs, wide))).id, theirs.id)
    assert.equal(await outcomeOf(complete(at(theirs, wide))), FORBIDDEN)
    assert.equal(await outcomeOf(list(app, 'incomingPayment', bob, wide)), FORBIDDEN)
  })

  it("is everybody's on the wallet whose owner approved, and on no other", async () => {
    const { host, alice, bob, app } = await startScene()
    const other = await newClient(host)
    const [toAlice, toBob] = [await other.incoming(alice.url), await other.incoming(bob.url)]
    const [fromAlice, fromBob] = [
      await other.quote(alice.url, toBob.id, { debitAmount: usd(1) }),
      await other.quote(bob.url, toAlice.id, { debitAmount: usd(1) }),
    ]
    const token = await approvedFor(host, app, alice, [
      { type: 'outgoing-payment', actions: ['read'], identifier: alice.url },
      { type: 'incoming-payment', actions: ['list-all', 'complete'] },
      { type: 'quote', actions: ['read-all'] },
    ])

    assert.deepEqual(
      [await list(app, 'incomingPayment', alice, token), await list(app, 'incomingPayment', bob, token)],
      [[toAlice.id], []],
    )
    const { quote, incomingPayment } = app.sdk
    const unapproved = await app.immediate(alice.url, 'quote', ['read-all'])
    const attempts = [
      quote.get(at(fromAlice, token)),
      incomingPayment.complete(at(toAlice, token)),
      quote.get(at(fromBob, token)),
      incomingPayment.complete(at(toBob, token)),
      quote.get(at(fromAlice, unapproved)),
    ]
    assert.deepEqual(await Promise.all(attempts.map(outcomeOf)), ['ok', 'ok', FORBIDDEN, FORBIDDEN, FORBIDDEN])
  })

  it("is only its client's outgoing payments, unless read-all or list-all was approved", async () => {
    const { host, alice, bob, app } = await startScene()
    const other = await newClient(host)
    const order = { incomingPayment: (await app.incoming(bob.url)).id, debitAmount: usd(1) }
    const token = await app.approved(host, alice.url)
    const [mine, theirs] = [
      await app.pay(alice.url, token, order),
      await other.pay(alice.url, await other.approved(host, alice.url), order),
    ]
    await Promise.all([mine, theirs].map((payment) => ended(host, payment)))
    const read = (payment, using) => outcomeOf(app.sdk.outgoingPayment.get(at(payment, using)))

    assert.deepEqual(await list(app, 'outgoingPayment', alice, token), [mine.id])
    assert.deepEqual([await read(mine, token), await read(theirs, token)], ['ok', FORBIDDEN])
    const wide = await app.approved(host, alice.url, undefined, ['read-all', 'list-all'])
    assert.deepEqual(
      [await list(app, 'outgoingPayment', alice, wide), await read(theirs, wide)],
      [[mine.id, theirs.id].sort(), 'ok'],
    )
    assert.equal(await read(mine, await app.approved(host, bob.url, undefined, ['read-all'])), FORBIDDEN)
  })

  it('is no money without an approved "create" on that very wallet', async () => {
    const { host, alice, bob, app } = await startScene()
    const incoming = await app.incoming(bob.url)
    const tokens = [
      incoming.token,
      await app.immediate(alice.url, 'quote', ['create', 'read-all']),
      await app.approved(host, alice.url, undefined, ['read-all', 'list-all']),
      await app.approved(host, bob.url),
    ]
    for (const token of tokens) {
      assert.equal(
        await outcomeOf(app.pay(alice.url, token, { incomingPayment: incoming.id, debitAmount: usd(1) })),
        FORBIDDEN,
      )
    }
    assert.equal(await outcomeOf(list(app, 'outgoingPayment', alice, tokens[1])), FORBIDDEN)
    assert.equal(await host.balance('alice'), 100_000n)
  })

  it('is only the wallet that its identifier names', async () => {
    const { alice, bob, app } = await startScene()
    const access = [{ type: 'incoming-payment', actions: ['create'], identifier: `${bob.url}/../bob/?alice` }]
    const { access_token: token } = await app.request(bob.url, access)
    const create = async ({ url }) => app.sdk.incomingPayment.create(await app.at(url, token), { walletAddress: url })
    assert.deepEqual(
      [token.access[0].identifier, await outcomeOf(create(bob)), await outcomeOf(create(alice))],
      [bob.url, 'ok', FORBIDDEN],
    )
  })

  it('is the same for all keys of a wallet address, and not for a key that only shares a kid', async () => {
    const { host, bob, app } = await startScene()
    const { id } = await app.incoming(bob.url)
    const sibling = { ...newKey(), url: app.url }
    await host.admin.post(`/wallets/${app.name}/keys`, { jwk: sibling.jwk })
    for (const [key, expected] of [
      [sibling, '200'],
      [newKey(app.jwk.kid), FORBIDDEN],
    ]) {
      const hand = byHand(key, host)
      const { value: token } = await hand.token([{ type: 'incoming-payment', actions: ['read'] }])
      assert.equal((await hand.call('GET', id, { token })).outcome, expected)
    }
  })
})
