import assert from 'node:assert/strict'
import { fetch as fetchIldcp, serializeIldcpRequest, serializeIldcpResponse } from 'ilp-protocol-ildcp'
import { startConnector } from '../support/connector.js'
import { FakePlugin } from '../support/fake-plugin.js'
import { reject } from '../support/packets.js'
import { eventually } from '../support/waiting.js'

const assigning = (clientAddress) => () => serializeIldcpResponse({ clientAddress, assetCode: 'USD', assetScale: 2 })

function parent(respondToPeer) {
  return { relation: 'parent', plugin: Object.assign(new FakePlugin(), { respondToPeer }) }
}

describe('packets to peer.*', () => {
  it('are never forwarded, even with a route for them', async () => {
    const routes = ['peer', 'peer.other'].map((targetPrefix) => ({ targetPrefix, peerId: 'bob' }))
    const { alice, bob, admin } = await startConnector({ routes })

    const ordinary = await alice.send({ destination: 'peer.other' })
    assert.deepEqual([ordinary.code, ordinary.message], ['F01', 'condition must be peer protocol condition.'])
    const unknown = await alice.send({ destination: 'peer.other', data: Buffer.alloc(32) })
    assert.deepEqual([unknown.code, unknown.message], ['F01', 'unknown peer protocol.'])
    assert.deepEqual(bob.received, [])
    assert.deepEqual(await admin.balances(), { alice: '0', bob: '0' })
  })
})

describe('ILDCP as host', () => {
  it('tells a child its address and asset', async () => {
    const accounts = { alice: {}, bob: { ilpAddressSegment: 'b', assetCode: 'XRP', assetScale: 9 } }
    const { alice, bob } = await startConnector({ accounts })
    assert.equal((await fetchIldcp(alice.dataHandler)).clientAddress, 'test.connector.alice')
    assert.deepEqual(await fetchIldcp(bob.dataHandler), {
      clientAddress: 'test.connector.b',
      assetCode: 'XRP',
      assetScale: 9,
    })
  })

  it('refuses a peer, and a request that has expired', async () => {
    const { alice, bob } = await startConnector({ accounts: { alice: {}, bob: { relation: 'peer' } } })
    assert.equal((await bob.send(serializeIldcpRequest({}))).code, 'F00')
    assert.equal((await alice.send(serializeIldcpRequest({ expiresAt: new Date(1) }))).code, 'F00')
  })
})

describe('ILDCP as client', () => {
  it('has its address from the first parent before a child connects and asks for its own', async () => {
    const plugin = new FakePlugin()
    plugin.connect = async () => (plugin.assigned = await fetchIldcp(plugin.dataHandler))
    const accounts = { bob: { plugin }, up: parent(assigning('test.up.us')), other: parent(assigning('test.no.us')) }
    await startConnector({ ilpAddress: undefined, accounts })
    assert.equal(plugin.assigned.clientAddress, 'test.up.us.bob')
  })

  it('asks the account that ilpAddressInheritFrom names, and nobody if it has an address', async () => {
    const addressWith = async (options) => {
      const accounts = { up: parent(assigning('test.up.us')), other: parent(assigning('test.other.us')) }
      return (await (await startConnector({ accounts, ...options })).admin.get('/accounts')).address
    }
    assert.equal(await addressWith({ ilpAddress: undefined, ilpAddressInheritFrom: 'other' }), 'test.other.us')
    assert.equal(await addressWith({}), 'test.connector')
  })

  it('keeps asking a parent that is down or unhelpful, with the admin API up', async () => {
    const answers = [() => reject('T00'), assigning('no address'), assigning('test.up.us')]
    const accounts = { bob: {}, up: parent(() => (answers.length > 1 ? answers.shift() : answers[0])()) }
    accounts.up.plugin.connect = () => Promise.reject(new Error('unreachable'))
    const { admin, up, bob } = await startConnector({ ilpAddress: undefined, initialConnectTimeout: 10, accounts })

    assert.equal((await admin.get('/accounts')).address, 'unknown')
    assert.equal((await admin.request('GET', '/health')).status, 503)
    assert.equal((await bob.send()).code, 'T01')

    delete up.connect
    await eventually(async () => (await up.send({ destination: 'test.up.us.bob' })).outcome === 'fulfilled')
    assert.equal((await admin.get('/health')).status, 'ok')
  })
})
