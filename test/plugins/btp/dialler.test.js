import assert from 'node:assert/strict'
import { once } from 'node:events'
import { backoffMs } from '#built/src/kit/backoff.js'
import { certificate } from '../../support/certificate.js'
import { fulfill, prepare } from '../../support/packets.js'
import { freePort } from '../../support/resources.js'
import { eventually, sleep } from '../../support/waiting.js'
import { createPlugin, host, SECRET, startListener, startServer } from './support.js'

const handles = () => process.getActiveResourcesInfo().filter((name) => /Timeout|TCPSocket/.test(name)).length

describe('the btp plugin as a client', () => {
  it('reconnects with no growth in listeners, timers or sockets', async () => {
    const { server, sockets } = await startServer()
    const plugin = createPlugin({ server, reconnectInterval: 1 })
    await plugin.connect()
    const before = handles()
    for (let count = 0; count < 40; count++) {
      plugin.sendData(prepare()).catch(() => undefined)
      sockets.at(-1).terminate()
      await once(plugin, 'connect')
    }
    await eventually(() => handles() <= before)
    assert.deepEqual([sockets.length, plugin.eventNames(), await plugin.getAdminInfo()], [41, [], { connections: 1 }])
  })

  it('backs off by doubling waits, each cut by up to half', () => {
    for (const [failures, ceilingMs] of [
      [1, 100],
      [2, 200],
      [6, 3200],
      [7, 5000],
      [5000, 5000],
    ]) {
      const waitsMs = new Set(Array.from({ length: 50 }, () => backoffMs(failures, 100, 5000)))
      assert.ok(waitsMs.size > 1 && Math.min(...waitsMs) >= ceilingMs / 2 && Math.max(...waitsMs) <= ceilingMs)
    }
  })

  it('waits for a server that is down, and complains once', async () => {
    const port = await freePort()
    const plugin = createPlugin({ server: `btp+ws://${host}:${port}`, btpToken: SECRET, reconnectInterval: 5 })
    const connected = plugin.connect()
    await eventually(() => plugin.logged.length > 0)
    await sleep(50)
    await createPlugin({ listener: { port, host, secret: SECRET } }).connect()
    await connected
    const packet = prepare()
    assert.deepEqual(await plugin.sendData(packet), fulfill(packet))
    assert.equal(plugin.logged.length, 1)
  })

  it('fails to connect with a wrong token, and does not log it', async () => {
    const { port } = await startListener()
    const plugin = createPlugin({ server: `btp+ws://:mistaken@${host}:${port}` })
    await assert.rejects(plugin.connect(), /invalid auth_token/)
    assert.doesNotMatch(plugin.logged.join(), /mistaken/)
  })

  it('tries again if the server does not answer, until it is disconnected', async () => {
    const { server, sockets } = await startServer({ isMute: true })
    const plugin = createPlugin({ server, authTimeout: 100, reconnectInterval: 1 })
    const refused = assert.rejects(plugin.connect(), { ilpErrorCode: 'T01' })
    await eventually(() => sockets.length >= 2)
    await plugin.disconnect()
    await refused
    await sleep(50)
    await Promise.all(sockets.map(({ closed }) => closed))
    const { length } = sockets
    await sleep(150)
    assert.equal(sockets.length, length)
  })

  it('refuses a certificate that it has no reason to trust', async () => {
    const { plugin: listener, port } = await startListener({ tls: certificate() })
    const plugin = createPlugin({ server: `btp+wss://:${SECRET}@${host}:${port}` })
    plugin.connect().catch(() => undefined)
    await eventually(() => assert.match(plugin.logged.join(), /self.signed/))
    assert.equal(listener.isConnected(), false)
  })
})
