// These install the last commit, with packages from the registry, so `.ci/run` runs them and `npm test` does not.
import assert from 'node:assert/strict'
import { execFile, spawn } from 'node:child_process'
import { copyFileSync, existsSync, lstatSync, readdirSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { pathToFileURL } from 'node:url'
import { promisify } from 'node:util'
import { btpLink, btpPeer } from '../support/btp.js'
import { asVariables, startProcess } from '../support/processes.js'
import { cleanUp, freePort, temporaryFolder } from '../support/resources.js'
import { eventually } from '../support/waiting.js'

const root = join(import.meta.dirname, '../..')
const MAX_INSTALL_BYTES = 60_000_000
const { version, devDependencies, peerDependencies } = JSON.parse(readFileSync(join(root, 'package.json')))

/** The environment of a user's shell: without what an enclosing npm or a configured connector has added. */
const env = Object.fromEntries(
  Object.entries(process.env).filter(
    ([name]) => !/^(CONNECTOR_|npm_(package|lifecycle|config_local_prefix))/.test(name),
  ),
)

async function run(cwd, command, ...parameters) {
  try {
    return (await promisify(execFile)(command, parameters, { cwd, env })).stdout.trim()
  } catch (error) {
    throw new Error(error.message + error.stdout, { cause: error })
  }
}

async function freshClone() {
  const folder = temporaryFolder()
  await run(folder, 'git', 'clone', '--quiet', root, '.')
  return folder
}

async function assertBinaryWorks(folder) {
  const program = join(folder, 'node_modules/.bin/ilp-connector')
  assert.equal(await run(folder, program, '--version'), version)

  const { listening, dialling } = await btpLink()
  const accounts = {
    bob: { relation: 'child', assetCode: 'USD', assetScale: 2, plugin: 'ilp-plugin-btp', options: listening },
  }
  const running = await startProcess({ storePath: 'books', accounts }, { program, cwd: folder })
  const bob = btpPeer(dialling)
  await bob.connect()
  assert.equal((await running.admin.get('/health')).status, 'ok')
  assert.equal((await bob.send({})).outcome, 'fulfilled')
  assert.equal(await running.kill('SIGTERM'), 0)
  assert.ok(existsSync(join(folder, 'books/CURRENT')), 'LevelDB has made its files')
}

async function assertLibraryWorks(folder) {
  const sources = ['consumer.mts', 'consumer.cts']
  for (const source of sources) copyFileSync(join(import.meta.dirname, 'consumer.mts'), join(folder, source))
  const options = '--strict --skipLibCheck false --module nodenext --target es2023 --lib es2023 --types node'
  await run(folder, join(root, 'node_modules/.bin/tsc'), ...options.split(' '), ...sources)

  for (const program of ['consumer.mjs', 'consumer.cjs']) {
    assert.equal(await run(folder, process.execPath, program), 'test.consumer F08 ConfigError')
  }
}

const bytesIn = (folder) =>
  readdirSync(folder, { recursive: true })
    .map((file) => lstatSync(join(folder, file)))
    .reduce((total, file) => total + (file.isFile() ? file.size : 0), 0)

function assertLacks(folder, packages) {
  const installed = packages.filter((name) => existsSync(join(folder, 'node_modules', name)))
  assert.deepEqual(installed, [])
}

async function assertNamesMissingSdk(folder) {
  const chain = {
    chainType: 'evm',
    chainId: 'evm:31337',
    rpcUrl: `http://127.0.0.1:${await freePort()}`,
    tokenAddress: `0x${'1'.repeat(40)}`,
    keyId: '1'.repeat(64),
  }
  const program = join(folder, 'node_modules/.bin/ilp-connector')
  const running = await startProcess({ storePath: 'channels', chainProviders: [chain] }, { program, cwd: folder })
  await eventually(() =>
    assert.match(running.stdout + running.stderr, /needs the package viem\. Try: npm install viem/),
  )
  await running.kill()
}

async function assertInstalls(source) {
  const folder = temporaryFolder()
  writeFileSync(join(folder, 'package.json'), '{}')
  await run(folder, 'npm', 'install', '--prefer-offline', source)
  assertLacks(folder, Object.keys(peerDependencies))
  const bytes = bytesIn(join(folder, 'node_modules'))
  assert.ok(bytes < MAX_INSTALL_BYTES, `the install has ${bytes} bytes`)
  await assertBinaryWorks(folder)
  await assertNamesMissingSdk(folder)

  await run(folder, 'npm', 'install', '--prefer-offline', `@types/node@${devDependencies['@types/node']}`)
  await assertLibraryWorks(folder)
}

/** Runs `npm start` in a process group of its own, until it has printed the text. */
async function npmStart(cwd, variables, text) {
  const npm = spawn('npm', ['start'], {
    cwd,
    env: { ...env, ...variables },
    detached: true,
    stdio: ['ignore', 'pipe', 'pipe'],
  })
  const running = { pid: npm.pid, output: '', exit: undefined }
  for (const stream of [npm.stdout, npm.stderr]) stream.on('data', (chunk) => (running.output += chunk))
  npm.on('close', (code, signal) => (running.exit = code ?? signal))
  cleanUp(() => running.exit ?? process.kill(-npm.pid, 'SIGKILL'))

  await eventually(() => running.exit !== undefined || running.output.includes(text), 500_000)
  assert.equal(running.exit, undefined, running.output)
  return running
}

describe('the package', () => {
  it('runs from the file that npm pack makes', async () => {
    const clone = await freshClone()
    await run(clone, 'npm', 'pack')
    await assertInstalls(join(clone, `ilp-switchyard-${version}.tgz`))
  })

  it('runs from a git URL', async () => {
    await assertInstalls(`git+${pathToFileURL(await freshClone())}`)
  })

  it('installs, builds and runs on npm start alone, and stops on a signal', async () => {
    const clone = await freshClone()
    const demo = await npmStart(clone, {}, 'Press Ctrl-C')
    assert.match(demo.output, /alice paid 10\.000000 USD and bob received 9\.16\d+ EUR/)
    assert.match(demo.output, /frank's wallet at east: 0\.000000 EUR before, 5\.000000 EUR after/)
    assert.equal((await fetch(/http:\S+\/balance/.exec(demo.output)[0])).status, 200)
    assertLacks(clone, Object.keys(JSON.parse(readFileSync(join(root, '.ci/chains/package.json'))).dependencies))
    assert.ok(!existsSync(join(clone, '.ci/chains/node_modules')))
    // A terminal signals the whole process group, and a supervisor only npm.
    process.kill(-demo.pid, 'SIGINT')
    assert.equal(await eventually(() => demo.exit ?? false), 0)

    const variables = asVariables({ ilpAddress: 'test.connector', backend: 'one-to-one' })
    const connector = await npmStart(clone, variables, 'connector ready')
    process.kill(connector.pid, 'SIGTERM')
    assert.equal(await eventually(() => connector.exit ?? false), 0)
    assert.match(connector.output, /shutting down/)
  })
})
