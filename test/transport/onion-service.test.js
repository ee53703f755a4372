import assert from 'node:assert/strict'
import { existsSync } from 'node:fs'
import { delimiter, join } from 'node:path'
import { GuardedClient } from '#built/src/kit/guarded-client.js'
import { SocksTransport } from '#built/src/transport/socks.js'
import { fileWith, printed, takenPort } from '../cli/helpers.js'
import { adminClient } from '../support/admin-client.js'
import { quietLog } from '../support/btp.js'
import { certificate } from '../support/certificate.js'
import { startConnector } from '../support/connector.js'
import { launch, startProcess, SWITCHYARD } from '../support/processes.js'
import { cleanUp, freePort, temporaryFolder } from '../support/resources.js'
import { eventually } from '../support/waiting.js'
import { USD } from '../wallets/support.js'
import { host, isListening, PATIENT, standIn } from './support.js'

/** A port that listens on every interface answers here too. */
const OTHER_ADDRESS = '127.0.0.2'

const serviceOf = async ({ admin }) => (await admin.get('/transport')).hiddenService
const startHidden = (transport, options) =>
  startConnector({ publicPort: 0, transport: { hiddenService: {}, ...transport }, ...options })

describe('the onion service, with a stand-in for the router', function () {
  this.timeout(60_000)

  it('serves the public listener and no admin route, also after the router has died', async () => {
    const { transport, runs } = standIn()
    const socksUrl = `socks5h://${host}:${await freePort()}`
    const node = await startHidden({ ...transport, socksUrl })
    const { url } = await serviceOf(node)
    assert.equal((await node.admin.put('/wallets/carol', USD)).body.url, `${url}/carol`)

    const visitor = new GuardedClient({ allowPrivateUrls: false, transport: new SocksTransport(socksUrl, quietLog()) })
    cleanUp(() => visitor.close())
    const statusOf = async (path, fetch) =>
      (await visitor.fetch(url + path, { headers: { accept: 'application/spsp4+json' }, ...fetch })).status
    assert.equal(await statusOf('/carol'), 200)
    for (const path of ['/accounts', '/transport', '/metrics', '/health']) assert.equal(await statusOf(path), 404)
    assert.equal(await statusOf('/ilp', { method: 'POST', body: 'x' }), 401)

    process.kill(runs()[0].pid, 'SIGKILL')
    await eventually(async () => runs().length === 2 && (await statusOf('/carol')) === 200)
    assert.equal((await node.admin.get('/health')).checks.hiddenService, 'ok')
  })

  it('keeps the public and health ports on loopback, unless publicHost is set', async () => {
    const ports = { publicPort: await freePort(), healthPort: await freePort() }
    const reach = (address) => Promise.all(Object.values(ports).map((port) => isListening(port, address)))
    const { app } = await startHidden(standIn().transport, ports)
    assert.deepEqual(
      [await reach(host), await reach(OTHER_ADDRESS)],
      [
        [true, true],
        [false, false],
      ],
    )
    await app.shutdown()

    const { transport, commands } = standIn()
    const settings = { HiddenServiceMaxStreams: 9 }
    await startHidden({ ...transport, settings }, { publicPort: ports.publicPort, publicHost: OTHER_ADDRESS })
    assert.ok(commands()[0].endsWith(`Port="80 ${OTHER_ADDRESS}:${ports.publicPort}" HiddenServiceMaxStreams="9"`))
  })

  it("never publishes a port that is somebody else's", async () => {
    const { transport, runs, commands } = standIn()
    await assert.rejects(startHidden(transport, { publicPort: await takenPort() }), /publicPort/)
    assert.throws(commands, { code: 'ENOENT' })
    assert.throws(() => process.kill(runs()[0].pid, 0), { code: 'ESRCH' })
  })

  it('fails the start if the router refuses it', async () => {
    const transport = { ...standIn().transport, settings: { StandIn: 'refuses the service' } }
    await assert.rejects(startHidden(transport), /hiddenService: cannot be published: Unacceptable option value/)
  })

  it("keeps its address in the store's folder, and warns if there is none", async () => {
    const transport = { ...standIn().transport, dataDirectory: undefined, hiddenService: {} }
    const storePath = temporaryFolder()
    const runOnce = async (options) => {
      const node = await startProcess({ transport, publicPort: 0, ...options }, PATIENT)
      await printed(node, 'connector ready')
      const { url } = await serviceOf(node)
      await node.kill('SIGTERM')
      assert.ok(node.stdout.includes(`has an onion address. url=${url}`))
      return { url, isWarned: node.stdout.includes('the onion address will be lost') }
    }
    const first = await runOnce({ storePath })
    assert.deepEqual(await runOnce({ storePath }), { url: first.url, isWarned: false })
    assert.ok(existsSync(join(storePath, 'onion/service/hostname')))
    assert.ok((await runOnce({})).isWarned)
  })

  it('follows publicTls, and gives way to publicUrl', async () => {
    const node = await startHidden(standIn().transport, { publicTls: certificate(), publicUrl: 'https://a.example' })
    const { url, virtualPort, hostname } = await serviceOf(node)
    assert.deepEqual([url, virtualPort], [`https://${hostname}`, 443])
    assert.equal((await node.admin.put('/wallets/carol', USD)).body.url, 'https://a.example/carol')
  })

  it("takes the configured address if the router is the operator's own", async () => {
    const publicPort = await freePort()
    const hiddenService = { hostname: 'Mine.ONION.', virtualPort: 81 }
    const { admin } = await startHidden({ type: 'direct', hiddenService }, { publicPort })
    assert.equal((await admin.put('/wallets/carol', USD)).body.url, 'http://mine.onion:81/carol')
    assert.equal(await isListening(publicPort, OTHER_ADDRESS), false)
  })

  it('is off with enabled: false', async () => {
    const { transport, commands } = standIn()
    const node = await startHidden({ ...transport, hiddenService: { enabled: false } }, { publicHost: host })
    assert.equal(await serviceOf(node), undefined)
    assert.throws(commands, { code: 'ENOENT' })
  })

  it("runs from the toon connector's block, and reports that its hostname is not the real one", async () => {
    const adminPort = await freePort()
    const file = fileWith(
      'connector.yaml',
      `nodeId: home
btpServerPort: ${await freePort()}
storePath: ${temporaryFolder()}
adminApi: { enabled: true, port: ${adminPort} }
transport:
  type: socks5
  socksUrl: socks5h://${host}:${await freePort()}
  managed: true
  settings: { AgreeToTerms: 1 }
  hiddenService:
    enabled: true
    hostname: your-address.anon
    virtualPort: 3000`,
    )
    const env = { PATH: standIn('anon').folder + delimiter + process.env.PATH }
    const running = launch(SWITCHYARD, ['start', file], { env })
    await printed(running, 'connector ready')

    const { hostname, url, configuredHostname } = await serviceOf({ admin: adminClient(adminPort) })
    assert.match(url, /^http:\/\/[a-z]{56}\.anyone:3000$/)
    assert.equal(configuredHostname, 'your-address.anon')
    assert.ok(running.stdout.includes(`configured=your-address.anon actual=${hostname}`))
  })
})
