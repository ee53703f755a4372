import assert from 'node:assert/strict'
import { execFile, spawn } from 'node:child_process'
import { once } from 'node:events'
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs'
import { devNull, networkInterfaces } from 'node:os'
import { join } from 'node:path'
import { promisify } from 'node:util'
import { cleanUp, freePort, temporaryFolder } from '../../support/resources.js'

const AUTHORITIES = 3
const RELAYS = 2

const RELAY = {
  Address: '127.0.0.1',
  AssumeReachable: 1,
  ContactInfo: 'nobody',
  ExitRelay: 0,
  Log: 'warn stdout',
  SocksPort: 0,
  __OwningControllerProcess: process.pid,
}
const AUTHORITY = {
  AuthoritativeDirectory: 1,
  V3AuthoritativeDirectory: 1,
  TestingDirAuthVoteGuard: '*',
  TestingDirAuthVoteHSDir: '*',
  TestingV3AuthInitialVotingInterval: 10,
  TestingV3AuthInitialVoteDelay: 2,
  TestingV3AuthInitialDistDelay: 2,
  V3AuthVotingInterval: 20,
  V3AuthVoteDelay: 4,
  V3AuthDistDelay: 4,
}

async function run(program, parameters, input = '') {
  const running = promisify(execFile)(program, parameters)
  running.child.stdin.on('error', () => undefined).end(input)
  await running
}

/** Writes the node's torrc, and gives the parameters that make tor read no other. */
function configure({ folder, settings }, network) {
  const file = join(folder, 'torrc')
  const lines = Object.entries({ ...network, ...settings }).flatMap(([name, values]) =>
    [values].flat().map((value) => `${name} ${value}\n`),
  )
  writeFileSync(file, lines.join(''))
  return ['-f', file, '--defaults-torrc', devNull]
}

async function planNode(Nickname) {
  const folder = temporaryFolder()
  const ORPort = `127.0.0.1:${await freePort()}`
  return { folder, settings: { ...RELAY, Nickname, ORPort, DataDirectory: folder } }
}

/** Makes the node's keys, and gives the line by which others trust it. */
async function makeAuthority(programs, node) {
  const { folder, settings } = node
  const DirPort = `127.0.0.1:${await freePort()}`
  const key = (name) => join(folder, 'keys', `authority_${name}`)
  mkdirSync(join(folder, 'keys'), { mode: 0o700 })
  const files = ['-i', key('identity_key'), '-s', key('signing_key'), '-c', key('certificate')]
  const parameters = ['--create-identity-key', '--passphrase-fd', '0', '-a', DirPort, ...files]
  await run(join(programs, 'tor-gencert'), parameters, 'unused\n')

  const placeholder = { TestingTorNetwork: 1, DirAuthority: `none ${DirPort} ${'0'.repeat(40)}` }
  await run(join(programs, 'tor'), [...configure(node, placeholder), '--list-fingerprint'])
  Object.assign(settings, AUTHORITY, { DirPort })

  const [, identity] = /^fingerprint (\w+)/m.exec(readFileSync(key('certificate'), 'utf8'))
  const [, fingerprint] = readFileSync(join(folder, 'fingerprint'), 'utf8').trim().split(' ')
  return `${settings.Nickname} orport=${settings.ORPort.split(':')[1]} v3ident=${identity} ${DirPort} ${fingerprint}`
}

/** A Tor network of the test's own. Gives the settings with which a client joins it and no other. */
export async function startNetwork(programs) {
  assert.deepEqual(Object.keys(networkInterfaces()), ['lo'], 'tor may run only where there is nothing but loopback')

  const nodes = []
  while (nodes.length < AUTHORITIES + RELAYS) nodes.push(await planNode(`node${nodes.length}`))
  const DirAuthority = await Promise.all(nodes.slice(0, AUTHORITIES).map((node) => makeAuthority(programs, node)))
  const network = { TestingTorNetwork: 1, DirAuthority }

  for (const node of nodes) {
    const child = spawn(join(programs, 'tor'), configure(node, network), { stdio: 'ignore' })
    const exited = once(child, 'close')
    cleanUp(() => (child.kill('SIGKILL'), exited))
  }
  return network
}
