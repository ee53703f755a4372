import assert from 'node:assert/strict'
import { account, startConnector } from '../support/connector.js'
import { reject } from '../support/packets.js'

/** Gives the app, and a function that says which account a packet reaches, or else the reject code. */
async function network(accounts, options) {
  const { app, sender, ...plugins } = await startConnector({ accounts: { sender: {}, ...accounts }, ...options })
  for (const id of Object.keys(accounts)) plugins[id].respond = () => reject('F99', { message: id })
  const hopOf = async (destination) => {
    const { code, message } = await sender.send({ destination })
    return code === 'F99' ? message : code
  }
  const expect = async (hops) => {
    for (const [destination, hop] of Object.entries(hops)) assert.equal(await hopOf(destination), hop, destination)
  }
  return { app, sender, expect }
}

const [peer, parent] = [{ relation: 'peer' }, { relation: 'parent' }]

describe('the next hop', () => {
  it('is the longest prefix on whole segments, over children, routes and the default', async () => {
    const routes = [
      { targetPrefix: 'test.far', peerId: 'east' },
      { targetPrefix: 'test.far.away', peerId: 'west' },
      { targetPrefix: 'test.connector.bob.savings', peerId: 'east' },
      { targetPrefix: 'private', peerId: 'west' },
    ]
    const { expect } = await network({ bob: {}, east: peer, west: peer, up: parent, second: parent }, { routes })
    await expect({
      'test.connector.bob': 'bob',
      'test.connector.bob.wallet.1': 'bob',
      'test.connector.bob.savings.1': 'east',
      'test.far': 'east',
      'test.far.awayday': 'east',
      'test.far.away.x': 'west',
      'test.farther': 'up',
      'test.connectors': 'up',
      'private.x': 'west',
      'test1.x': 'F02',
      'g.x': 'F02',
    })
  })

  it('is never the parent for an address under ours', async () => {
    const { expect } = await network({ bob: {}, east: peer, up: parent })
    await expect({ 'test.connector.bobby': 'F02', 'test.connector.Bob': 'F02', 'test.connector.east': 'F02' })
  })

  it('follows ilpAddressSegment, and lets a configured route win over a child', async () => {
    const routes = [{ targetPrefix: 'test.connector.carl', peerId: 'bob' }]
    const { expect } = await network({ bob: { ilpAddressSegment: 'users.b' }, carl: {} }, { routes })
    await expect({ 'test.connector.users.b.1': 'bob', 'test.connector.bob': 'F02', 'test.connector.carl': 'bob' })
  })

  it('follows defaultRoute and env', async () => {
    const accounts = { east: peer, up: parent }
    await (await network(accounts, { defaultRoute: 'east' })).expect({ 'test.x': 'east' })
    await (await network(accounts, { defaultRoute: '' })).expect({ 'test.x': 'F02' })
    await (await network(accounts, { env: 'production', ilpAddress: 'g.us' })).expect({ 'g.x': 'up', 'test.x': 'F02' })
  })

  it('changes as accounts go and come', async () => {
    const routes = [{ targetPrefix: 'test.far', peerId: 'east' }]
    const { app, expect } = await network({ east: peer, up: parent, second: parent }, { routes })
    const plugin = app.getPlugin('east')
    await app.removePlugin('east')
    await app.removePlugin('up')
    await expect({ 'test.far': 'second' })
    await app.addPlugin('east', account({ ...peer, plugin }))
    await expect({ 'test.far': 'east', 'test.other': 'second' })
  })

  it('is missing with F02, in the words of ilp-connector', async () => {
    const { code, message, triggeredBy } = await (await network({})).sender.send({ destination: 'test.x' })
    assert.deepEqual([code, triggeredBy], ['F02', 'test.connector'])
    assert.equal(message, 'no route found. source=sender destination=test.x')
  })
})
