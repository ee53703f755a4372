import assert from 'node:assert/strict'
import { existsSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { adminClient } from '../support/admin-client.js'
import { btpLink, btpPeer } from '../support/btp.js'
import { launch, runBinary, SWITCHYARD } from '../support/processes.js'
import { freePort, temporaryFolder } from '../support/resources.js'
import { child, fileWith, launchWith, logOf, printed, takenPort, variables } from './helpers.js'

describe('the commands', () => {
  it('prints its version', async () => {
    const { version } = JSON.parse(readFileSync(new URL('../../package.json', import.meta.url)))
    assert.deepEqual(await runBinary(['--version']), { code: 0, stdout: `${version}\n`, stderr: '' })
  })

  it('lists the commands in its help', async () => {
    const { code, stdout } = await runBinary(['--help'])
    assert.equal(code, 0)
    for (const command of 'setup start check demo backup restore status accounts balances routes send ping'.split(' '))
      assert.match(stdout, RegExp(`^  ${command} `, 'm'))
  })

  it('refuses an unknown command, and suggests the near one', async () => {
    const { code, stderr } = await runBinary(['strat'], { env: variables() })
    assert.equal(code, 1)
    assert.match(stderr, /unknown command 'strat'[^]*Did you mean .*start/)
  })

  it('starts from the environment, and warns of unknown and retired variables and of the memory store', async () => {
    const running = launchWith({ spred: 1, quoteExpiry: 5, broadcastCurves: true })
    await printed(running, 'connector ready. address=test.connector')

    const warnings = logOf(running)
      .flatMap(({ level, msg }) => (level === 'warn' ? [msg] : []))
      .join('\n')
    assert.match(warnings, /CONNECTOR_SPRED.*Did you mean "?CONNECTOR_SPREAD/)
    assert.match(warnings, /CONNECTOR_QUOTE_EXPIRY.*does nothing/)
    assert.match(warnings, /CONNECTOR_BROADCAST_CURVES.*does nothing/)
    assert.match(warnings, /balances will be lost/)
  })

  const FILES = {
    'connector.yaml': (port) => `
ilpAddress: test.overridden
backend: one-to-one
adminApi: yes
adminApiPort: \${ADMIN_PORT}
accounts:
  alice:
    relation: child
    plugin: ilp-plugin-btp
    assetCode: USD
    assetScale: 2
    options:
      listener:
        secret: \${SECRET}
        wsOpts: { host: 127.0.0.1, port: ${port} }
`,
    'connector.json': (port) =>
      JSON.stringify({
        ilpAddress: 'test.overridden',
        backend: 'one-to-one',
        adminApi: true,
        adminApiPort: '${ADMIN_PORT}',
        accounts: { alice: child({ listener: { secret: '${SECRET}', wsOpts: { host: '127.0.0.1', port } } }) },
      }),
  }

  for (const [name, textFor] of Object.entries(FILES)) {
    it(`starts from ${name}, with its variables filled in and the environment on top`, async () => {
      const { port, dialling } = await btpLink('from-a-variable')
      const admin = adminClient(await freePort())
      const running = launch(SWITCHYARD, ['start', fileWith(name, textFor(port))], {
        env: { ADMIN_PORT: admin.port, SECRET: 'from-a-variable', CONNECTOR_ILP_ADDRESS: 'test.winner' },
      })
      await printed(running, 'listening for BTP')
      await btpPeer(dialling).connect()

      const { address, accounts } = await admin.get('/accounts')
      assert.equal(address, 'test.winner')
      assert.equal(accounts.alice.connected, true)
    })
  }

  it('checks a configuration without opening its ports or its store', async () => {
    const storePath = join(temporaryFolder(), 'store')
    const env = variables({ adminApi: true, adminApiPort: await takenPort(), storePath, spred: 1 })
    const { code, stdout, stderr } = await runBinary(['check'], { env })

    assert.equal(code, 0)
    assert.match(stdout, /valid.*test\.connector.*leveldb/)
    assert.match(stderr, /^Warning: CONNECTOR_SPRED/)
    assert.equal(existsSync(storePath), false)
  })
})
