import assert from 'node:assert/strict'
import { spawn, spawnSync } from 'node:child_process'
import { once } from 'node:events'
import { existsSync } from 'node:fs'
import { createRequire } from 'node:module'
import { join } from 'node:path'
import { cleanUp, requireSystemPackage } from '../support/resources.js'

const TIMEOUT_MS = 480_000
const TOR_FOLDER = ['/usr/local/lib/switchyard-tests', '/usr/bin'].find((folder) =>
  existsSync(join(folder, 'tor-gencert')),
)
/** No way out, and no process that survives the first one. */
const NAMESPACES = ['--map-root-user', '--net', '--pid', '--fork', '--kill-child']

function requireNamespaces(test) {
  if (spawnSync('unshare', [...NAMESPACES, 'true']).status === 0) return
  if (process.env.CI) throw new Error('this user may not make a network namespace')
  console.log(`\nSkipping "${test.test.title}": it needs the right to make a network namespace.`)
  test.skip()
}

describe('a real tor', () => {
  it('carries payments to an onion service, on a network of its own', async function () {
    this.timeout(TIMEOUT_MS + 10_000)
    const env = { ...process.env, TOR_FOLDER, PATH: `${process.env.PATH}:/usr/sbin:/sbin` }
    requireSystemPackage(this, TOR_FOLDER !== undefined, 'tor')
    requireSystemPackage(this, spawnSync('ip', ['-V'], { env }).status === 0, 'iproute2')
    requireNamespaces(this)

    const mocha = [
      ...[process.execPath, createRequire(import.meta.url).resolve('mocha/bin/mocha.js'), '--no-config'],
      ...['--timeout', TIMEOUT_MS, '--require', join(import.meta.dirname, '../support/resources.js')],
      join(import.meta.dirname, 'private-network/payment.js'),
    ]
    const child = spawn('unshare', [...NAMESPACES, 'sh', '-c', 'ip link set lo up && exec "$@"', 'sh', ...mocha], {
      env,
    })
    const exited = once(child, 'close')
    cleanUp(() => (child.kill('SIGKILL'), exited))
    let output = ''
    for (const stream of [child.stdout, child.stderr]) stream.on('data', (text) => (output += text))

    const [code] = await exited
    assert.equal(code, 0, output)
    assert.match(output, /\b1 passing/)
  })
})
