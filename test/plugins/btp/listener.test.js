import assert from 'node:assert/strict'
import { once } from 'node:events'
import { connect } from 'node:net'
import { serializeMessage, serializeResponse, serializeTransfer, Type } from 'btp-packet'
import { certificate } from '../../support/certificate.js'
import { fulfill, prepare } from '../../support/packets.js'
import { cleanUp } from '../../support/resources.js'
import { deferred, eventually } from '../../support/waiting.js'
import {
  authFrame,
  createPlugin,
  entry,
  fulfilNext,
  host,
  ilp,
  openClient,
  openSocket,
  SECRET,
  startListener,
} from './support.js'

async function assertServes(client) {
  const packet = prepare()
  client.send(serializeMessage(0xffff_fffe, ilp(packet)))
  const { requestId, data } = await client.next()
  assert.deepEqual([requestId, data.protocolData], [0xffff_fffe, ilp(fulfill(packet))])
}

async function openIdler(port) {
  const socket = connect(port, host)
    .on('error', () => undefined)
    .resume()
  cleanUp(() => socket.destroy())
  await once(socket, 'connect')
  return socket
}

describe('the btp plugin as a listener', () => {
  it('needs a role, and a port if there is no public listener', () => {
    assert.throws(() => createPlugin({}), /needs a server/)
    assert.throws(() => createPlugin({ listener: { secret: SECRET } }), /publicPort/)
  })

  it('is ready once its port is open, and connected once a peer has come', async () => {
    const { plugin, url } = await startListener()
    assert.equal(plugin.isConnected(), false)
    await assertServes(await openClient(url))
    assert.equal(plugin.isConnected(), true)
  })

  for (const [name, frame] of Object.entries({
    'a wrong token': authFrame('link-secreT'),
    'the start of the token': authFrame('link'),
    'an empty token': authFrame(''),
    'a token that is not in an auth request': serializeMessage(1, [entry('auth_token', SECRET)]),
    'a packet before auth': serializeMessage(1, ilp(prepare())),
  })) {
    it(`refuses ${name}, and gives no second try`, async () => {
      const { plugin, url } = await startListener()
      const stranger = await openSocket(url)
      for (const sent of [frame, authFrame(SECRET), serializeMessage(2, ilp(prepare()))]) stranger.send(sent)
      await stranger.closed
      assert.deepEqual(
        stranger.frames.map(({ type }) => type),
        [Type.TYPE_ERROR],
      )
      assert.equal(plugin.isConnected(), false)
    })
  }

  for (const isSecure of [false, true]) {
    it(`cuts off only those who miss the deadline, over ${isSecure ? 'wss' : 'ws'}`, async () => {
      const tls = isSecure ? certificate() : undefined
      const { url, port } = await startListener({ authTimeout: 500, tls })
      const client = await eventually(() => openClient(url, { ca: tls?.cert }))
      const [idler, stranger] = [await openIdler(port), await openSocket(url, { ca: tls?.cert })]
      await stranger.closed
      await eventually(() => idler.closed)
      await assertServes(client)
    })
  }

  it('drops the oldest unauthenticated socket past the cap', async () => {
    const { url } = await startListener({ maxUnauthenticated: 2, authTimeout: 60_000 })
    const client = await openClient(url)
    const strangers = [await openSocket(url), await openSocket(url), await openSocket(url)]
    await strangers[0].closed
    assert.deepEqual(
      strangers.map(({ readyState }) => readyState === client.OPEN),
      [false, true, true],
    )
    await assertServes(await openClient(url))
    await assertServes(client)
  })

  for (const [name, frame] of Object.entries({
    'an empty frame': Buffer.alloc(0),
    'a cut-off frame': serializeMessage(1, ilp(prepare())).subarray(0, 30),
    'a frame of no known type': Buffer.of(99, 0, 0, 0, 1, 2, 1, 0),
    'a frame of text': 'hello',
    'a frame past the size limit': serializeMessage(1, ilp(Buffer.alloc(128 * 1024))),
  })) {
    it(`closes only the connection that sent ${name}, with no answer`, async () => {
      const { url } = await startListener()
      const bystander = await openClient(url)
      for (const sender of [await openSocket(url), await openClient(url)]) {
        sender.send(frame)
        await sender.closed
        assert.deepEqual(sender.frames, [])
      }
      await assertServes(bystander)
    })
  }

  it('ignores an answer that it did not ask for', async () => {
    const client = await openClient((await startListener()).url)
    for (const entries of [[], ilp('late')]) client.send(serializeResponse(0xffff_ffff, entries))
    await assertServes(client)
  })

  it('books a Transfer only with acceptTransfers', async () => {
    for (const [acceptTransfers, type, expected] of [
      [undefined, Type.TYPE_ERROR, []],
      [true, Type.TYPE_RESPONSE, ['7']],
    ]) {
      const { plugin, url } = await startListener({ acceptTransfers })
      const amounts = []
      plugin.registerMoneyHandler(async (amount) => amounts.push(amount))
      const client = await openClient(url)
      client.send(serializeTransfer({ amount: '7' }, 5, []))
      assert.deepEqual([(await client.next()).type, amounts], [type, expected])
    }
  })

  describe('with several connections', () => {
    it('sends a packet once, on the newest, and not again when that closes', async () => {
      const { plugin, url } = await startListener()
      const [older, newer] = [await openClient(url), await openClient(url)]
      const lost = assert.rejects(plugin.sendData(prepare({ expiresInMs: 600_000 })), { ilpErrorCode: 'T01' })
      await newer.next()
      newer.terminate()
      await lost

      const packet = prepare()
      const [reply] = await Promise.all([plugin.sendData(packet), fulfilNext(older)])
      assert.deepEqual([reply, older.frames, newer.frames], [fulfill(packet), [], []])
    })

    it('closes the oldest past maxConnections', async () => {
      const { plugin, url } = await startListener({ maxConnections: 2 })
      const [oldest] = [await openClient(url), await openClient(url), await openClient(url)]
      assert.equal(await oldest.closed, 1000)
      assert.deepEqual(await plugin.getAdminInfo(), { connections: 2 })
    })

    it('sends a reply by another if its own has closed', async () => {
      const { plugin, url } = await startListener()
      const [packet, arrived, released] = [prepare(), deferred(), deferred()]
      plugin.respond = () => (arrived.resolve(), released.promise)
      const first = await openClient(url)
      first.send(serializeMessage(9, ilp(packet)))
      await arrived.promise
      first.terminate()
      await once(plugin, 'disconnect')

      const second = await openClient(url)
      released.resolve(fulfill(packet))
      const { requestId, data } = await second.next()
      assert.deepEqual([requestId, data.protocolData], [9, ilp(fulfill(packet))])
    })
  })
})
