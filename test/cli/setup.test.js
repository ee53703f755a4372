import assert from 'node:assert/strict'
import { spawnSync } from 'node:child_process'
import { existsSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { parse } from 'yaml'
import { btpPeer } from '../support/btp.js'
import { launch, runBinary, SWITCHYARD } from '../support/processes.js'
import { freePort, temporaryFolder } from '../support/resources.js'
import { printed } from './helpers.js'

const setUp = (cwd, answers, ...parameters) =>
  spawnSync(process.execPath, [SWITCHYARD, 'setup', ...parameters], {
    cwd,
    input: answers.join('\n'),
    encoding: 'utf8',
  })
const read = (file) => parse(readFileSync(file, 'utf8'))
const modeOf = (file) => statSync(file).mode & 0o777
const secretsIn = ({ adminApiKey, routingSecret, accounts }) => [
  adminApiKey,
  routingSecret,
  Object.values(accounts)[0].options.listener.secret,
]

describe('setup', () => {
  it('asks again after bad answers, and writes a configuration that works', async () => {
    const [cwd, btpPort, adminPort] = [temporaryFolder(), await freePort(), await freePort()]
    const answers = [
      ['acme', 'g.acme'],
      ['EUR'],
      ['two', '2'],
      ['local', 'shop'],
      ['1.005', '1.5'],
      [''],
      ['70000', btpPort],
      [btpPort, adminPort],
      ['${books}'],
    ]
    const { status, stdout } = setUp(cwd, answers.flat())
    assert.equal(status, 0)
    assert.equal(stdout.match(/^ {2}Give /gm).length, 6)
    assert.match(stdout, /ilp-connector start connector\.yaml/)

    const config = read(join(cwd, 'connector.yaml'))
    for (const secret of secretsIn(config)) assert.ok(secret.length >= 32 && !stdout.includes(secret))
    const checked = await runBinary(['check', 'connector.yaml'], { cwd })
    assert.deepEqual([checked.code, checked.stderr], [0, ''])

    const running = launch(SWITCHYARD, ['start', 'connector.yaml'], { cwd })
    await printed(running, 'connector ready')
    const client = btpPeer({ server: `btp+ws://:${secretsIn(config)[2]}@127.0.0.1:${btpPort}` })
    await client.connect()
    assert.equal((await client.send({ destination: 'g.acme.shop', amount: 151 })).outcome, 'T04')
    assert.equal((await client.send({ destination: 'g.acme.shop', amount: 150 })).outcome, 'fulfilled')
    assert.equal((await runBinary(['ping', 'g.acme', '-n', '1', '--config', 'connector.yaml'], { cwd })).code, 0)
    assert.ok(existsSync(join(cwd, '${books}')))
  })

  it('takes the defaults at the end of input, and writes JSON to a .json file', () => {
    const cwd = temporaryFolder()
    assert.equal(setUp(cwd, [], 'node.json').status, 0)

    const { ilpAddress, storePath } = JSON.parse(readFileSync(join(cwd, 'node.json'), 'utf8'))
    assert.equal(ilpAddress, 'test.switchyard')
    assert.match(storePath, /.\/node-data$/)
    assert.equal(modeOf(join(cwd, 'node.json')), 0o600)
  })

  it('replaces a file only when forced, and then privately and with new secrets', () => {
    const cwd = temporaryFolder()
    const file = join(cwd, 'connector.yaml')
    writeFileSync(file, 'precious', { mode: 0o644 })

    const refused = setUp(cwd, [])
    assert.deepEqual([refused.status, read(file)], [1, 'precious'])
    assert.match(refused.stderr, /exists.*--force/)

    const secrets = [1, 2].flatMap(() => {
      assert.equal(setUp(cwd, [], '--force').status, 0)
      return secretsIn(read(file))
    })
    assert.equal(new Set(secrets).size, 6)
    assert.deepEqual([modeOf(file), readdirSync(cwd)], [0o600, ['connector.yaml']])
  })

  it('writes nothing if the input ends where the default will not do', () => {
    const cwd = temporaryFolder()
    const { status, stderr } = setUp(cwd, ['', '', '', '', '', '', '7780'])
    assert.deepEqual([status, readdirSync(cwd)], [1, []])
    assert.match(stderr, /Admin API port/)
  })
})
