import assert from 'node:assert/strict'
import { serializeTransfer, Type } from 'btp-packet'
import MiniAccounts from 'ilp-plugin-mini-accounts'
import { fetch as fetchIldcp } from 'ilp-protocol-ildcp'
import { createConnection, createServer } from 'ilp-protocol-stream'
import { btpPeer, quietLog } from '../support/btp.js'
import { startConnector } from '../support/connector.js'
import { cleanUp, freePort } from '../support/resources.js'
import { eventually } from '../support/waiting.js'
import { host, openClient, openSocket } from './btp/support.js'

const ildcpOf = (client) => fetchIldcp((packet) => client.sendData(packet))

async function join(url, btpToken, btpAccount) {
  const client = btpPeer({ server: `btp+${url}`, btpToken, btpAccount })
  await client.connect()
  return Object.assign(client, { address: (await ildcpOf(client)).clientAddress })
}

async function start(options = {}, { isPublic = false } = {}) {
  const port = await freePort()
  const connector = await startConnector({
    ...(isPublic && { publicPort: port, publicHost: host }),
    accounts: {
      alice: {},
      apps: { plugin: 'mini-accounts', options: { ...(!isPublic && { port, host }), ...options } },
    },
  })
  return { ...connector, url: `ws://${host}:${port}${isPublic ? '/accounts/apps/btp' : ''}` }
}

describe('the mini-accounts plugin', () => {
  it('answers ILDCP as ilp-plugin-mini-accounts does', async () => {
    const port = await freePort()
    const debugHostIldcpInfo = { clientAddress: 'test.connector.apps', assetCode: 'USD', assetScale: 2 }
    const real = new (MiniAccounts.default ?? MiniAccounts)(
      { wsOpts: { port, host }, debugHostIldcpInfo },
      { log: quietLog() },
    )
    await real.connect()
    cleanUp(() => real.disconnect())
    const { url } = await start()
    for (const token of ['first', 'sécond token/+'])
      assert.deepEqual(await ildcpOf(await join(url, token)), await ildcpOf(await join(`ws://${host}:${port}`, token)))
  })

  it('ignores usernames', async () => {
    const { url } = await start()
    const [one, same, other] = [await join(url, 'a', 'ann'), await join(url, 'a', 'ben'), await join(url, 'b', 'ann')]
    assert.equal(one.address, same.address)
    assert.notEqual(one.address, other.address)
  })

  for (const isPublic of [false, true]) {
    it(`carries packets to, from and between clients on ${isPublic ? 'the public listener' : 'its own port'}`, async () => {
      const { url, alice, admin } = await start({}, { isPublic })
      const [ann, ben] = [await join(url, 'ann'), await join(url, 'ben')]
      ann.respond = () => assert.fail('this packet is not for ann')
      assert.equal((await ann.send({ destination: `${ben.address}.shop` })).outcome, 'fulfilled')
      assert.equal((await alice.send({ destination: ben.address, amount: 5 })).outcome, 'fulfilled')
      assert.equal((await ann.send({ destination: 'test.connector.alice', amount: 7 })).outcome, 'fulfilled')
      for (const destination of [`${ben.address}x`, 'test.connector.apps'])
        assert.equal((await alice.send({ destination })).outcome, 'F02')
      assert.deepEqual(await admin.balances(), { alice: '-2', apps: '2' })
    })
  }

  it('carries a STREAM payment between two clients', async () => {
    const { url } = await start()
    const [ann, ben] = [await join(url, 'ann'), await join(url, 'ben')]
    for (const client of [ann, ben]) client.deregisterDataHandler()
    const server = await createServer({ plugin: ben })
    cleanUp(() => server.close())
    // STREAM's client hangs up as it ends, which would fail whatever the server was still telling it.
    Object.assign(ann, { disconnect: async () => undefined, deregisterDataHandler: () => undefined })
    cleanUp(() => delete ann.disconnect)
    server.on('connection', (connection) => connection.on('stream', (stream) => stream.setReceiveMax(Infinity)))
    const connection = await createConnection({ plugin: ann, ...server.generateAddressAndSecret() })
    await connection.createStream().sendTotal(1234)
    await connection.end()
    assert.equal(connection.totalDelivered, '1234')
  })

  it('keeps nothing for a client that has left, which makes room under maxClients', async () => {
    const { url, apps, alice } = await start({ maxClients: 1 })
    const [ann, annAgain] = [await join(url, 'ann'), await join(url, 'ann')]
    await assert.rejects(openClient(url, { token: 'ben' }), /not admitted/)
    await annAgain.disconnect()
    await eventually(async () => (await alice.send({ destination: ann.address })).outcome === 'fulfilled')
    await ann.disconnect()
    await eventually(async () => (await apps.getAdminInfo()).clients === 0)
    assert.equal((await alice.send({ destination: ann.address })).outcome, 'F02')
    await openClient(url, { token: 'ben' })
  })

  it('refuses an empty token, and Transfers', async () => {
    const { url } = await start()
    await assert.rejects(openClient(url, { token: '' }), /not admitted/)
    const client = await openClient(url)
    client.send(serializeTransfer({ amount: '7' }, 5, []))
    assert.equal((await client.next()).type, Type.TYPE_ERROR)
  })

  it('lets in web pages only from allowedOrigins', async () => {
    const origin = 'https://wallet.example'
    await assert.rejects(openSocket((await start()).url, { origin }), /401/)
    const { url } = await start({ allowedOrigins: ['^https://wallet\\.example$'] })
    await openClient(url, { origin })
    await assert.rejects(openSocket(url, { origin: `${origin}.test` }), /401/)
  })
})
