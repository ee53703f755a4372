import assert from 'node:assert/strict'
import { fileWith } from '../../cli/helpers.js'
import { startConnector } from '../../support/connector.js'
import { launch, SWITCHYARD } from '../../support/processes.js'
import { adminClient } from '../../support/admin-client.js'
import { cleanUp, freePort } from '../../support/resources.js'
import { deferred, eventually } from '../../support/waiting.js'
import { reject } from '../../support/packets.js'
import { World } from './memory-chain.js'
import { chainEntry, MEMORY_CHAIN, startPeers } from './peers.js'

describe('the channel engine', () => {
  it('opens a channel, claims at the threshold, tops up, redeems and closes', async () => {
    const { world, left, right, send, owes, channels } = await startPeers()
    await send(99)
    await owes(99)
    assert.deepEqual(world.transactions, [])

    await send(1)
    await owes(0)
    for (let count = 0; count < 8; count++) {
      await send(100)
      await owes(0)
    }
    await eventually(() => assert.deepEqual(world.transactions.toSorted(), ['deposit', 'open', 'redeem']))

    const [{ id }] = await channels(left)
    assert.equal((await left.admin.post(`/channels/${id}/close`)).status, 200)
    for (const node of [left, right]) await eventually(async () => (await channels(node))[0].state === 'closed')
    assert.deepEqual(world.balances, { left: 991_000_000n, right: 1_009_000_000n })
    await owes(0)
  })

  it('credits nothing until the deposit is confirmed', async () => {
    const { world, left, send, owes } = await startPeers()
    world.holdConfirmations()
    await send(100)
    await eventually(async () =>
      assert.match((await left.admin.get('/settlements')).settlements[0].reason, /not confirmed/),
    )
    await owes(100)
    world.confirmed = undefined
    await owes(0)
  })

  it('owes again, on both sides, what the payee was away too long to redeem', async () => {
    const { world, left, right, send, owes, channels } = await startPeers()
    await send(100)
    await owes(0)

    world.cutOff.add('right')
    const [{ id }] = await channels(left)
    await left.admin.post(`/channels/${id}/close`)
    world.nowSeconds += 86_400
    await eventually(async () => (await channels(left)).length === 2)
    world.cutOff.clear()

    await eventually(async () => {
      const booked = (await channels(right)).map(({ state, booked }) => `${state} ${booked}`)
      assert.deepEqual(booked.sort(), ['closed 0', 'open 1000000'])
    })
    await owes(0)
  })

  it('pays once when the acknowledgement is lost, also across a restart', async () => {
    const { world, left, right, send, owes, balances, failing } = await startPeers()
    left.onMessage = async (type, pass) => (type === 'channel.claim' ? pass().then(() => reject('T00')) : pass())
    await send(100)
    await failing(/has not taken the claim/)
    assert.deepEqual(await balances(), ['-100', '0'])

    await left.restart()
    left.onMessage = (_, pass) => pass()
    await owes(0)
    assert.deepEqual([await left.settled(), await right.settled(), world.transactions], ['100', '-100', ['open']])
  })

  for (const [fate, isDelivered, paidByChannel] of [
    ['books it if the chain paid it', true, ['1000000']],
    ['pays it anew if the chain did not', false, ['0', '1000000']],
  ]) {
    it(`on a close with a claim outstanding, ${fate}`, async () => {
      const { left, right, send, owes, channels, failing } = await startPeers()
      left.onMessage = async (type, pass) => {
        if (type !== 'channel.claim' || (await channels(left)).length > 1) return pass()
        if (isDelivered) await pass()
        return reject('T00')
      }
      await send(100)
      await failing(/has not taken the claim/)
      const [{ id }] = await channels(left)
      await left.admin.post(`/channels/${id}/close`)
      if (!isDelivered) {
        // A second channel now could carry a second claim for the same settlement.
        assert.equal((await left.admin.post('/channels', { accountId: 'right' })).status, 409)
        left.world.nowSeconds += 86_400
      }

      await owes(0)
      assert.deepEqual((await channels(left)).map(({ booked }) => booked).sort(), paidByChannel)
      assert.deepEqual([await left.settled(), await right.settled()], ['100', '-100'])
    })
  }

  for (const [outcome, isDelivered] of [
    ['sent', false],
    ['not-sent', true],
  ]) {
    it(`follows the chain if the operator wrongly resolves a claim as ${outcome}`, async () => {
      const { world, left, send, balances, channels, failing } = await startPeers()
      left.onMessage = async (type, pass) => {
        if (type !== 'channel.claim') return pass()
        if (isDelivered) await pass()
        return reject('T00')
      }
      await send(100)
      await failing(/has not taken the claim/)
      await left.restart({ account: { chain: undefined } })
      const { id } = await failing(/no longer settles/)
      assert.equal((await left.admin.post(`/settlements/${id}/resolve`, { outcome })).status, 200)

      await eventually(async () => {
        if (!isDelivered) world.nowSeconds += 86_400
        return (await channels(left))[0].state === 'closed'
      })
      assert.deepEqual(await balances(), isDelivered ? ['0', '0'] : ['-100', '100'])
    })
  }

  describe("answers a payer's close", () => {
    async function paidOnce(options, world) {
      const peers = await startPeers(options, { world })
      await peers.send(100)
      await peers.owes(0)
      const [{ id }] = await peers.channels(peers.left)
      const isAnswered = () => eventually(() => assert.equal(peers.world.balances.right, 1_001_000_000n))
      return { ...peers, isAnswered, requestClose: () => peers.left.admin.post(`/channels/${id}/close`) }
    }

    it('that came while it was down', async () => {
      const { right, requestClose, isAnswered } = await paidOnce()
      await right.app.shutdown()
      await requestClose()
      await right.restart()
      await isAnswered()
    })

    it('while a redemption hangs', async () => {
      const [world, reached, released] = [new World(), deferred(), deferred()]
      world.interceptors.right = (name, call) => (name === 'redeem' ? (reached.resolve(), released.promise) : call())
      const { requestClose, isAnswered } = await paidOnce({ redeemAbove: '1' }, world)
      cleanUp(released.resolve)
      await reached.promise
      await requestClose()
      await isAnswered()
    })

    for (const mode of ['full', 'stuck']) {
      it(`while its disk is ${mode}`, async () => {
        const { right, requestClose, isAnswered, channels, owes } = await paidOnce()
        right.disk.mode = mode
        cleanUp(() => (right.disk.mode = 'ok'))
        await requestClose()
        await isAnswered()
        right.disk.mode = 'ok'
        await eventually(async () => (await channels(right))[0].state === 'closed')
        await owes(0)
      })
    }

    it('after the account was removed', async () => {
      const { right, requestClose, isAnswered } = await paidOnce()
      await right.app.removePlugin('left')
      await requestClose()
      await isAnswered()
    })
  })

  it('redeems only once the fee is a small enough share', async () => {
    const { world, send, owes } = await startPeers({ redeemAbove: '1', coinPrice: 2, maxFeeShare: 0.01 })
    world.fee = 15_000n
    for (let count = 0; count < 3; count++) {
      await send(100)
      await owes(0)
    }
    await eventually(() => assert.equal(world.balances.right, 1_003_000_000n))
    assert.deepEqual(world.transactions, ['open', 'redeem'])
  })

  it('opens the channel again when its block is undone', async () => {
    const { world, send, owes, failing } = await startPeers()
    world.holdConfirmations()
    await send(100)
    await failing(/not confirmed/)
    world.channels.clear()
    world.balances.left = 1_000_000_000n
    world.confirmed = undefined

    await owes(0)
    assert.deepEqual([world.transactions, world.channels.size], [['open', 'open'], 1])
  })

  it('redeems again when the redemption is undone', async () => {
    const { world, send, owes } = await startPeers({ redeemAbove: '2000000' })
    await send(100)
    await owes(0)
    world.holdConfirmations()
    await send(100)
    await eventually(() => world.transactions.includes('redeem'))
    world.channels = structuredClone(world.confirmed)
    await eventually(() => assert.deepEqual(world.transactions, ['open', 'redeem', 'redeem']))
  })

  it('keeps forwarding while the chain is away, and settles when it is back', async () => {
    const { world, send, owes } = await startPeers()
    world.cutOff.add('left').add('right')
    for (let count = 0; count < 3; count++) await send(100)
    await owes(300)
    world.cutOff.clear()
    await owes(0)
  })

  it('leaves in the balance what is too small for the token', async () => {
    const { left, send, owes, channels } = await startPeers({}, { assetScale: 9 })
    await send(999_999_999)
    await owes(999_999_999)
    await send(1235)
    await owes(234)
    assert.equal((await channels(left))[0].claimed, '1000001')
  })

  it('stops reopening for a payee that closes every channel', async () => {
    const { world, right, send, owes, channels, failing } = await startPeers({ maxOpeningsPerDay: 1 })
    await send(100)
    await owes(0)
    const [{ id }] = await channels(right)
    assert.equal((await right.admin.post(`/channels/${id}/close`)).body.state, 'closed')
    await eventually(async () => (await channels(right.other))[0].state === 'closed')
    await send(100)
    await failing(/maxOpeningsPerDay/)
    assert.deepEqual(world.transactions, ['open', 'close'])

    assert.equal((await right.other.admin.post('/channels', { accountId: 'right' })).status, 201)
    await owes(0)
  })

  it('moves to a new channel when the token is changed', async () => {
    const { world, left, right, send, owes } = await startPeers()
    await send(100)
    await owes(0)
    for (const side of [left, right]) await side.restart({ entry: { token: 'other' } })
    await send(100)
    await owes(0)
    await eventually(() => assert.equal(world.balances.right, 1_001_000_000n))
    assert.deepEqual(
      [...world.channels.values()].map(({ token }) => token),
      ['token', 'other'],
    )
  })

  it('opens no channel to an address that the operator did not expect', async () => {
    const { world, left, send, failing } = await startPeers()
    await left.restart({ account: { chainAddress: 'someone' } })
    await send(100)
    await failing(/is not the account's chainAddress/)
    assert.deepEqual(world.transactions, [])
  })

  it("keeps the key and the URL out of a provider's errors", async () => {
    const [world, entry] = [new World(), { keyId: 'the-private-key', rpcUrl: 'http://127.0.0.1/the-api-key' }]
    world.interceptors.left = () => Promise.reject(new Error(`${entry.rpcUrl} refused ${entry.keyId}`))
    const { left, send, failing } = await startPeers({}, { world })
    await left.restart({ entry })
    await send(100)
    assert.equal((await failing(/refused/)).reason, '[secret] refused [secret]')
    await eventually(async () => (await left.admin.get('/alerts')).alerts.length > 0)
    for (const path of ['/channels', '/alerts', '/health'])
      assert.doesNotMatch(JSON.stringify(await left.admin.request('GET', path)), /the-(api|private)-key/)
  })

  it('is run through the admin API', async () => {
    const { world, left, right } = await startPeers()
    const statusOf = async (...request) => (await left.admin.post(...request)).status
    const { status, body: opened } = await left.admin.post('/channels', { accountId: 'right', deposit: '500' })
    assert.deepEqual([status, opened.state, opened.deposit, opened.counterparty], [201, 'open', '500', 'right'])
    const path = `/channels/${opened.id}`
    assert.equal((await left.admin.post(`${path}/deposit`, { amount: '25' })).body.deposit, '525')

    assert.equal(await statusOf('/channels', { accountId: 'right' }), 409)
    assert.equal(await statusOf('/channels', { accountId: 'user' }), 409)
    assert.equal(await statusOf('/channels', { accountId: 'nobody' }), 404)
    assert.equal(await statusOf(`${path}/deposit`, { amount: '0' }), 400)
    assert.equal(await statusOf(`${path}/deposit`, { amount: '9000000000' }), 502)
    assert.equal(await statusOf('/channels/nothing/close'), 404)
    assert.equal(await statusOf('/channels/deploy'), 409)
    assert.equal(await statusOf('/channels/deploy', { chainId: 'memory:2' }), 404)
    assert.deepEqual((await right.admin.get('/channels')).channels, [])

    assert.equal((await left.admin.post(`${path}/close`)).body.state, 'closing')
    assert.equal(await statusOf(`${path}/deposit`, { amount: '1' }), 409)
    world.nowSeconds += 86_400
    await eventually(async () => assert.deepEqual((await left.admin.get('/channels')).channels, []))
    assert.equal(world.balances.left, 1_000_000_000n)

    await left.admin.post('/channels', { accountId: 'right' })
    const first = await left.admin.get('/channels?all=true&limit=1')
    const second = await left.admin.get(`/channels?all=true&limit=1&after=${first.next}`)
    assert.deepEqual([...first.channels, ...second.channels].map(({ state }) => state).sort(), ['closed', 'open'])
    assert.deepEqual([second.next, second.chains[0].address], [undefined, 'left'])
  })

  for (const plugin of ['http', 'btp']) {
    it(`works over the ${plugin} plugin`, async () => {
      const [world, ports] = [new World(), { left: await freePort(), right: await freePort() }]
      const optionsFor = (own, other) =>
        plugin === 'http'
          ? {
              incoming: { staticToken: `token-of-${other}` },
              outgoing: { url: `http://127.0.0.1:${ports[other]}/accounts/${own}/ilp`, staticToken: `token-of-${own}` },
            }
          : own === 'left'
            ? { server: `btp+ws://:the-secret@127.0.0.1:${ports.right}/accounts/left/btp` }
            : { listener: { secret: 'the-secret' } }
      const side = (own, other) =>
        startConnector({
          ilpAddress: `test.${own}`,
          publicPort: ports[own],
          publicHost: '127.0.0.1',
          accounts: {
            user: {},
            [other]: { relation: 'peer', plugin, chain: 'memory:1', options: optionsFor(own, other) },
          },
          routes: [{ targetPrefix: `test.${other}`, peerId: other }],
          chainProviders: [chainEntry(world, own)],
        })
      const [left, right] = await Promise.all([side('left', 'right'), side('right', 'left')])
      assert.equal((await left.user.send({ amount: 100, destination: 'test.right.user' })).outcome, 'fulfilled')
      await eventually(async () => assert.equal((await right.admin.get('/ledger')).assets.USD.settled, '-100'))
    })
  }

  it("is configured by the toon connector's YAML", async () => {
    const adminPort = await freePort()
    const file = fileWith(
      'toon.yaml',
      `nodeId: left
btpServerPort: ${await freePort()}
publicHost: 127.0.0.1
adminApi: { enabled: true, port: ${adminPort} }
peers:
  - id: right
    authToken: the-token
    chain: memory:1
chainProviders:
  - chainType: ${MEMORY_CHAIN}
    chainId: memory:1
    address: left
    keyId: the-private-key
    settlementOptions:
      threshold: '1000000'
      settlementTimeoutSecs: 86400
`,
    )
    const running = launch(SWITCHYARD, ['start', file])
    const admin = adminClient(adminPort)
    await eventually(async () => assert.equal((await admin.get('/channels')).chains[0].address, 'left'))
    assert.match((await admin.post('/channels', { accountId: 'right' })).body.error, /peer is not connected/)
    assert.equal(await running.kill('SIGTERM'), 0)
    assert.doesNotMatch(running.stdout + running.stderr, /the-private-key/)
  })
})
