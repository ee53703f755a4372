import assert from 'node:assert/strict'
import { btpLink, btpPeer } from '../support/btp.js'
import { freePort } from '../support/resources.js'
import { child, post, sender, startBinary } from './rig.js'

const rejecting = (rejectCode, rest) => child('loopback', { rejectCode }, rest)

describe('SIGHUP', () => {
  it('adds, changes and removes accounts and routes, and lets accounts swap addresses and ports', async () => {
    const ports = [await freePort(), await freePort()]
    const listening = (port, staticToken) => child('http', { incoming: { port, host: '127.0.0.1', staticToken } })
    const accounts = {
      alice: sender('old-token'),
      one: rejecting('F91'),
      two: rejecting('F92'),
      gone: rejecting('F93'),
    }
    const listeners = { left: listening(ports[0], 'left-token'), right: listening(ports[1], 'right-token') }
    const rig = await startBinary({ accounts: { ...accounts, ...listeners } })
    await rig.admin.request('PATCH', '/accounts/alice', { maxPacketAmount: '100' })

    const isTaken = await rig.reload({
      accounts: {
        alice: sender('new-token', { maxPacketAmount: '5000' }),
        one: rejecting('F91', { ilpAddressSegment: 'two' }),
        two: rejecting('F92', { ilpAddressSegment: 'one' }),
        added: rejecting('F94'),
        left: listening(ports[1], 'left-token'),
        right: listening(ports[0], 'right-token'),
      },
      routes: [{ targetPrefix: 'test.far', peerId: 'added' }],
    })
    assert.ok(isTaken, rig.log())
    const reach = (destination) => rig.post('alice', 'new-token', { destination })
    const destinations = ['test.connector.two', 'test.connector.one', 'test.connector.gone', 'test.far.away']
    assert.deepEqual(await Promise.all(destinations.map(reach)), ['F91', 'F92', 'F02', 'F94'])
    assert.equal(await rig.post('alice', 'old-token'), 401)
    assert.equal(await rig.post('alice', 'new-token', { amount: 101 }), 'F08')
    assert.equal(await post(`http://127.0.0.1:${ports[1]}`, 'left-token', { destination: 'test.far' }), 'F94')
    assert.equal(await post(`http://127.0.0.1:${ports[0]}`, 'right-token', { destination: 'test.far' }), 'F94')
  })

  it('touches nothing when the file is bad', async () => {
    const link = await btpLink()
    const alice = sender('alice-token')
    const bob = child('btp', link.listening)
    const rig = await startBinary({ accounts: { alice, bob } })
    const peer = btpPeer(link.dialling)
    await peer.connect()
    let disconnects = 0
    peer.on('disconnect', () => disconnects++)
    await rig.admin.put('/accounts/made', rejecting('F91'))
    assert.equal(await rig.post('alice', 'alice-token'), 'fulfilled')
    const before = await rig.admin.get('/accounts')

    const badFiles = {
      malformed: 'accounts:\n  alice: { options: { staticToken: "file-token" ]\n',
      'bad plugin options': { accounts: { alice, other: child('http', { outgoing: { staticToken: 'file-token' } }) } },
      'an unknown plugin': { accounts: { alice, other: child('./no-such-plugin.js', {}) } },
      'a port in use': {
        accounts: { alice, other: child('btp', { listener: { port: rig.publicPort, secret: 'x' } }) },
      },
      'the port of an account that stays': { accounts: { alice, bob: { ...bob, maxPacketAmount: '1' }, other: bob } },
      'another asset under a balance': { accounts: { alice: { ...alice, assetCode: 'EUR' } } },
      'the address of an API account': { accounts: { alice: { ...alice, ilpAddressSegment: 'made' } } },
    }
    for (const [fault, content] of Object.entries(badFiles)) {
      assert.equal(await rig.reload(content), false, fault)
      assert.deepEqual(await rig.admin.get('/accounts'), before, fault)
      assert.equal(await rig.post('alice', 'alice-token'), 'fulfilled', fault)
    }
    assert.equal(disconnects, 0)
    assert.doesNotMatch(rig.log(), /file-token|alice-token/)
    assert.ok(await rig.reload({ accounts: { alice, bob } }))
  })
})
