import assert from 'node:assert/strict'
import { startConnector } from '../support/connector.js'
import { eventually } from '../support/waiting.js'
import { startHost } from '../wallets/support.js'
import { describeEachStore } from './support.js'

describeEachStore('instances that share their books', (startDatabase) => {
  it('cannot together take an account past its limit', async function () {
    const { options } = await startDatabase(this)
    const accounts = { alice: { balance: { maximum: '1000' } }, bob: { balance: { minimum: '-25', maximum: '0' } } }
    const instances = await Promise.all([1, 2].map(() => startConnector({ ...options, accounts })))

    const replies = await Promise.all([...instances, ...instances].map(({ alice }) => alice.send({ amount: 10 })))
    assert.deepEqual(replies.map(({ outcome }) => outcome).sort(), ['T04', 'T04', 'fulfilled', 'fulfilled'])
    for (const { admin } of instances)
      await eventually(async () => assert.deepEqual(await admin.balances(), { alice: '20', bob: '-20' }))
  })

  it('relay a packet to the instance that has the link', async function () {
    const { options } = await startDatabase(this)
    const [first, second] = [await startConnector(options), await startConnector(options)]
    first.bob.setConnected(false)

    await eventually(async () => (await first.alice.send({})).outcome === 'fulfilled')
    assert.deepEqual([first.bob.received.length, second.bob.received.length], [0, 1])
    assert.equal((await second.admin.put('/routes/test.far', { peerId: 'bob' })).status < 300, true)
    await eventually(async () => (await first.alice.send({ destination: 'test.far' })).outcome === 'fulfilled')
  })

  it('cannot together overdraw a wallet', async function () {
    const { options } = await startDatabase(this)
    const hosts = await Promise.all([1, 2].map(() => startHost({ ...options, publicUrl: 'https://wallet.example' })))
    await hosts[0].wallet('alice', { funds: 1000 })
    await hosts[1].wallet('bob')

    const payments = Array.from({ length: 12 }, (_, index) => hosts[index % 2].pay('alice', '$wallet.example/bob', 100))
    const states = (await Promise.all(payments)).map(({ state }) => state)
    assert.equal(states.filter((state) => state === 'completed').length, 10)
    assert.deepEqual([await hosts[1].balance('alice'), await hosts[0].balance('bob')], [0n, 1000n])
    await eventually(() => hosts[0].checkBooks())
  })
})
