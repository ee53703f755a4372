import assert from 'node:assert/strict'
import { join } from 'node:path'
import { startConnector } from '../../support/connector.js'
import { freePort } from '../../support/resources.js'
import { eventually } from '../../support/waiting.js'
import { World } from './memory-chain.js'

/** Left pays right. Accounts count in cents, and the token in millionths. */
async function startPeers(settlementOptions = {}) {
  const [world, port] = [new World(), await freePort()]
  const side = (own, other, options) =>
    startConnector({
      ilpAddress: `test.${own}`,
      accounts: { user: {}, [other]: { relation: 'peer', plugin: 'btp', chain: 'memory:1', options } },
      routes: [{ targetPrefix: `test.${other}`, peerId: other }],
      chainProviders: [
        {
          chainType: join(import.meta.dirname, 'memory-chain.js'),
          chainId: 'memory:1',
          world,
          address: own,
          settlementOptions: { threshold: '1000000', deposit: '10000000', pollInterval: 20, ...settlementOptions },
        },
      ],
    })
  const [left, right] = await Promise.all([
    side('left', 'right', { server: `btp+ws://:secret@127.0.0.1:${port}` }),
    side('right', 'left', { listener: { port, host: '127.0.0.1', secret: 'secret' } }),
  ])

  const balances = async () => [(await left.admin.balances()).right, (await right.admin.balances()).left]
  return {
    world,
    left,
    right,
    send: async (amount) =>
      assert.equal((await left.user.send({ amount, destination: 'test.right.user' })).outcome, 'fulfilled'),
    owes: (amount) => eventually(async () => assert.deepEqual(await balances(), [`${-amount || 0}`, `${amount}`])),
    channels: async ({ admin }) => (await admin.get('/channels?all=true')).channels,
  }
}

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
})
