import assert from 'node:assert/strict'
import { chmodSync, existsSync, rmSync, statSync, writeFileSync } from 'node:fs'
import { devNull } from 'node:os'
import { delimiter, dirname, join } from 'node:path'
import { mock } from 'node:test'
import { parseConfig } from '#built/src/config/index.js'
import { ManagedRouter } from '#built/src/transport/managed-router.js'
import { RouterProcess } from '#built/src/transport/router-process.js'
import { asFile } from '#built/src/transport/torrc.js'
import { variables } from '../cli/helpers.js'
import { faultsOf } from '../config/helpers.js'
import { quietLog } from '../support/btp.js'
import { startConnector } from '../support/connector.js'
import { runBinary, startProcess } from '../support/processes.js'
import { cleanUp, freePort, temporaryFolder } from '../support/resources.js'
import { eventually } from '../support/waiting.js'
import { host, isListening, PATIENT, standIn } from './support.js'

const checksOf = async (admin) => (await admin.request('GET', '/health')).body.checks
const untilReady = (admin) => eventually(async () => (await checksOf(admin)).proxy === 'ok')
const assertGone = (pid) => assert.throws(() => process.kill(pid, 0), { code: 'ESRCH' })

describe('a managed onion router, played by a stand-in', function () {
  this.timeout(60_000)

  it('is found on the path, and is given neither the settings of the system nor our secrets', async () => {
    const { folder, transport, runs } = standIn()
    const { admin } = await startProcess(
      { transport: { ...transport, binary: undefined } },
      { ...PATIENT, env: { PATH: folder + delimiter + process.env.PATH } },
    )
    await untilReady(admin)
    const [{ parameters, variables }] = runs()
    assert.deepEqual(parameters, ['-f', '-', '--defaults-torrc', devNull])
    assert.deepEqual(
      variables.filter((name) => name.startsWith('CONNECTOR_')),
      [],
    )
  })

  it('is never a real one that a test finds on the path', async () => {
    await assert.rejects(startConnector({ transport: { type: 'socks5', managed: true } }), /tests must not start/)
  })

  it('is missed at start-up, and by check', async () => {
    const transport = { type: 'socks5', managed: true }
    for (const binary of [temporaryFolder(), 'no-such-router'])
      await assert.rejects(startConnector({ transport: { ...transport, binary } }), /binary: is not a program/)
    const { stderr } = await runBinary(['check'], { env: { ...variables({ transport }), PATH: temporaryFolder() } })
    assert.match(stderr, /managed: needs tor or anon, and neither is on the path/)
  })

  it('fails the start with its own words, or if it cannot be run at all', async () => {
    const { transport, folder } = standIn()
    writeFileSync(join(transport.dataDirectory, 'broken'), '')
    await assert.rejects(startConnector({ transport }), /did not start: it ended with 1\. The stand-in is broken/)

    const binary = join(folder, 'script')
    writeFileSync(binary, `#!${join(folder, 'missing')}\n`, { mode: 0o755 })
    await assert.rejects(startConnector({ transport: { ...transport, binary } }), /did not start: .*ENOENT/)
    await assert.rejects(
      startConnector({ transport: { ...transport, dataDirectory: binary } }),
      /dataDirectory: cannot be made a private folder/,
    )
  })

  it('leaves the terms of anon to the operator', async () => {
    const { transport, runs } = standIn('anon')
    await assert.rejects(startConnector({ transport }), /only you can do.*anyone\.io\/terms.*AgreeToTerms: 1/)
    assert.doesNotMatch(JSON.stringify(runs()), /agree/i)

    const { admin } = await startConnector({ transport: { ...transport, settings: { AgreeToTerms: true } } })
    await untilReady(admin)
    assert.ok(runs()[1].parameters.includes('--defaults-anonrc'))
  })

  it('is started again until it stays up, and /health follows', async () => {
    const { transport, runs } = standIn()
    const { admin } = await startConnector({ transport })
    await untilReady(admin)

    const broken = join(transport.dataDirectory, 'broken')
    writeFileSync(broken, '')
    process.kill(runs()[0].pid, 'SIGKILL')
    await eventually(() => runs().length > 1)
    assert.equal((await checksOf(admin)).proxy, 'the onion router is down.')
    rmSync(broken)
    await untilReady(admin)
    assert.deepEqual((await admin.get('/transport')).router, { state: 'ready', restarts: runs().length - 1 })
  })

  it('is not healthy before it has joined its network', async () => {
    const transport = { ...standIn().transport, settings: { StandIn: 'never joins' }, hiddenService: {} }
    const checks = await checksOf((await startConnector({ transport, publicPort: 0 })).admin)
    assert.match(checks.proxy, /has not joined/)
    assert.match(checks.hiddenService, /not published/)
  })

  it('is killed if it stops answering', async () => {
    const { binary, dataDirectory } = standIn().transport
    const settings = [
      ['DataDirectory', dataDirectory],
      ['SocksPort', `${host}:auto`],
    ]
    const router = new RouterProcess({ path: binary, kind: 'tor' }, settings, () => undefined, quietLog())
    cleanUp(() => router.stop())
    await router.ask('SETEVENTS')
    process.kill(router.pid, 'SIGSTOP')

    mock.timers.enable({ apis: ['setTimeout'] })
    const asking = router.ask('SETEVENTS')
    mock.timers.runAll()
    mock.timers.reset()
    await assert.rejects(asking, /stopped answering/)
    assertGone(router.pid)
  })

  it('ends with the connector, even if it ignores SIGTERM', async () => {
    const { transport, runs } = standIn()
    const { app } = await startConnector({ transport: { ...transport, settings: { StandIn: 'ignores SIGTERM' } } })
    await app.shutdown()
    assertGone(runs()[0].pid)
  })

  it('ends when the connector is killed', async () => {
    const port = await freePort()
    const connector = await startProcess(
      {
        transport: { ...standIn().transport, socksUrl: `socks5h://localhost:${port}` },
      },
      PATIENT,
    )
    assert.ok(await isListening(port))
    await connector.kill('SIGKILL')
    await eventually(async () => !(await isListening(port)))
  })

  it('has a folder that only its owner can read, which is removed if it was temporary', async () => {
    const { transport } = standIn()
    chmodSync(transport.dataDirectory, 0o755)
    await startConnector({ transport })
    assert.equal(statSync(transport.dataDirectory).mode & 0o777, 0o700)

    const router = new ManagedRouter({ binary: { path: transport.binary, kind: 'tor' }, settings: [] }, quietLog())
    cleanUp(() => router.close())
    const { path } = await router.open()
    assert.equal(statSync(path).mode & 0o777, 0o700)
    await router.close()
    assert.deepEqual([existsSync(path), existsSync(dirname(path))], [false, true])
  })

  it("is not asked for the other network's addresses, nor for any while it is down", async () => {
    for (const [kind, own, other] of [
      ['tor', 'a.ONION.', 'a.anon'],
      ['anon', 'a.anyone', 'a.onion'],
    ]) {
      const router = new ManagedRouter({ binary: { path: 'unused', kind }, settings: [] }, quietLog())
      const { signal } = new AbortController()
      await assert.rejects(router.connect(other, 80, signal), /does not reach/)
      await assert.rejects(router.connect(own, 80, signal), /is down/)
    }
  })

  it("gets the operator's settings, each on a line of its own", async () => {
    const { transport, runs } = standIn()
    const settings = { Bridge: ['one', 'two'], ContactInfo: 'a "b" # c \\', UseBridges: false }
    await startConnector({ transport: { ...transport, settings } })
    assert.deepEqual(runs()[0].torrc.split('\n').slice(-5, -1), [
      'Bridge "one"',
      'Bridge "two"',
      String.raw`ContactInfo "a \"b\" # c \\"`,
      'UseBridges "0"',
    ])
    assert.equal(asFile([['DataDirectory', 'a\r\nSocksPort 1']]), 'DataDirectory "a\\015\\012SocksPort 1"\n')
  })

  it('is refused settings that cannot work, or that would undo ours', () => {
    const cases = [
      [{ settings: { Nickname: 'a\nSocksPort 0.0.0.0:1' } }, /settings\.Nickname: must be one line/],
      [{ settings: { Nickname: { a: 1 } } }, /settings\.Nickname: must be one line/],
      ...['%include', 'A 1\nB', '+SocksPort', '__OwningControllerFD'].map((name) => [
        { settings: { [name]: 1 } },
        /is not the name of a setting/,
      ]),
      [{ settings: { hiddenservicepor: '80 127.0.0.1:7780' } }, /HiddenServicePort is up to the connector/],
      [{ settings: { RunAsDaemon: 1 } }, /RunAsDaemon is up to the connector/],
      [{ socksUrl: 'socks5h://0.0.0.0:9050' }, /socksUrl: must be a loopback address/],
      [{ type: 'direct' }, /managed: needs the type socks5/],
      [{ managed: false, type: 'direct', binary: 'tor' }, /binary: has no effect without managed/],
      [{ hiddenService: {} }, /hiddenService: needs the public listener/],
      [{ hiddenService: { hostname: 'example.com' } }, /hostname: must be a name that ends in \.onion/],
      [{ hiddenService: { virtualPort: 0 } }, /virtualPort: must be/],
      [{ managed: false, type: 'direct', hiddenService: {} }, /hostname: is required, unless managed/],
    ]
    for (const [given, pattern] of cases) {
      const transport = { type: 'socks5', managed: true, ...given }
      assert.match(faultsOf(() => parseConfig({ ilpAddress: 'test.a', transport })).join('\n'), pattern)
    }
  })

  it('keeps the receipt verifier from dialling directly', async () => {
    const env = variables({ transport: { type: 'socks5', managed: true } })
    assert.match(
      (await runBinary(['receipt-verifier'], { env, cwd: temporaryFolder() })).stderr,
      /socksUrl: is required/,
    )
  })
})
