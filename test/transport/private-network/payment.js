// Run by tor.slow.js, inside a network namespace.
import assert from 'node:assert/strict'
import { execFileSync } from 'node:child_process'
import { readFileSync, statSync } from 'node:fs'
import { join } from 'node:path'
import { startConnector } from '../../support/connector.js'
import { startProcess } from '../../support/processes.js'
import { freePort, temporaryFolder } from '../../support/resources.js'
import { eventually, sleep } from '../../support/waiting.js'
import { USD } from '../../wallets/support.js'
import { startNetwork } from './network.js'

const programs = process.env.TOR_FOLDER
const PATIENCE_MS = 180_000
const secret = 'link-secret'

const listeningAddresses = () =>
  execFileSync('ss', ['-Hltn'], { encoding: 'utf8' })
    .trim()
    .split('\n')
    .map((line) => line.split(/\s+/)[3])

describe('two connectors on a private Tor network', () => {
  const started = []
  async function start(options) {
    const running = await startProcess(options, { patienceMs: PATIENCE_MS })
    started.push(running)
    return running
  }
  const until = (check) => eventually(() => sleep(250).then(check), PATIENCE_MS)
  const untilHealthy = ({ admin }) => until(async () => (await admin.get('/health')).status === 'ok')

  afterEach(function () {
    if (this.currentTest.state === 'failed') for (const { stdout, stderr } of started) console.log(stdout, stderr)
  })

  it('pay over an onion address, and again once its owner has been killed and started', async () => {
    const transport = {
      type: 'socks5',
      managed: true,
      binary: join(programs, 'tor'),
      settings: await startNetwork(programs),
    }
    const misspelt = { ...transport, settings: { ...transport.settings, NoSuchSetting: 1 } }
    await assert.rejects(startConnector({ transport: misspelt }), /did not start: .*Unknown option 'NoSuchSetting'/)

    const socksAddress = `127.0.0.1:${await freePort()}`
    const storePath = join(temporaryFolder(), 'a "quoted" # name')
    const hiddenOptions = {
      ilpAddress: 'test.hidden',
      storePath,
      logLevel: 'debug',
      publicPort: 0,
      healthPort: await freePort(),
      transport: { ...transport, socksUrl: `socks5h://${socksAddress}`, hiddenService: { virtualPort: 3000 } },
      accounts: { payer: { relation: 'peer', plugin: 'btp', ...USD, options: { listener: { secret } } } },
      routes: [{ targetPrefix: 'test.payer', peerId: 'payer' }],
    }
    const hidden = await start(hiddenOptions)
    const { hostname, url } = await until(async () => {
      const { hiddenService } = await hidden.admin.get('/transport')
      return hiddenService.hostname !== undefined && hiddenService
    })
    assert.match(url, /^http:\/\/[a-z2-7]{56}\.onion:3000$/)

    const payer = await start({
      ilpAddress: 'test.payer',
      initialConnectTimeout: 1,
      transport,
    })
    await Promise.all([untilHealthy(hidden), untilHealthy(payer)])
    const options = { server: `btp+ws://:${secret}@${hostname}:3000/accounts/payer/btp` }
    const added = await payer.admin.post('/addAccount', {
      id: 'hidden',
      options: { relation: 'peer', plugin: 'btp', ...USD, options },
    })
    assert.ok(added.status < 300, JSON.stringify(added.body))

    await payer.admin.put('/wallets/alice', USD)
    await payer.admin.post('/wallets/alice/deposits', { amount: '1000' })
    assert.equal((await hidden.admin.put('/wallets/bob', USD)).body.url, `${url}/bob`)

    async function pay(receiver, amount) {
      await until(async () => (await receiver.admin.get('/accounts')).accounts.payer.connected)
      await until(async () => JSON.stringify(await payer.admin.get('/routing')).includes('test.hidden'))
      const { body } = await payer.admin.post('/wallets/alice/payments', { receiver: `${url}/bob`, amount })
      assert.equal(body.state, 'completed', JSON.stringify(body))
      return (await receiver.admin.get('/wallets/bob')).balance
    }
    assert.equal(await pay(hidden, '300'), '300')

    assert.ok(listeningAddresses().includes(socksAddress))
    assert.deepEqual(
      listeningAddresses().filter((address) => !address.startsWith('127.0.0.1:')),
      [],
    )
    const keyFile = join(storePath, 'onion/service/hs_ed25519_secret_key')
    const modes = [join(storePath, 'onion'), keyFile].map((path) => statSync(path).mode & 0o777)
    assert.deepEqual(modes, [0o700, 0o600])
    const key = readFileSync(keyFile).subarray(32)
    for (const encoding of ['base64', 'hex']) assert.ok(!hidden.stdout.includes(key.toString(encoding).slice(0, 40)))

    await hidden.kill('SIGKILL')
    await eventually(() => !listeningAddresses().includes(socksAddress))

    const restarted = await start(hiddenOptions)
    await untilHealthy(restarted)
    assert.equal((await restarted.admin.get('/transport')).hiddenService.url, url)
    assert.equal(await pay(restarted, '200'), '500')
    assert.equal((await payer.admin.get('/wallets/alice')).balance, '500')

    assert.equal(await restarted.kill('SIGTERM'), 0)
    assert.ok(!listeningAddresses().includes(socksAddress))
  })
})
