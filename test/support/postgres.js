import { execFileSync, spawn } from 'node:child_process'
import { once } from 'node:events'
import { chownSync, existsSync, readdirSync } from 'node:fs'
import { join } from 'node:path'
import { cleanUp, freePort, requireSystemPackage, temporaryFolder } from './resources.js'
import { eventually } from './waiting.js'

const DEBIAN_FOLDER = '/usr/lib/postgresql'

function findPrograms() {
  const versions = existsSync(DEBIAN_FOLDER) ? readdirSync(DEBIAN_FOLDER) : []
  const folders = [...process.env.PATH.split(':'), ...versions.map((version) => join(DEBIAN_FOLDER, version, 'bin'))]
  return folders.find((folder) => existsSync(join(folder, 'initdb')) && existsSync(join(folder, 'postgres')))
}

/** PostgreSQL refuses to run as root. */
function unprivileged() {
  const idOf = (flag) => Number(execFileSync('id', [flag, 'nobody']))
  return process.getuid() === 0 ? { uid: idOf('-u'), gid: idOf('-g') } : {}
}

/** A real PostgreSQL on loopback until the test ends, with these settings over its durable defaults. */
export async function startPostgres(test, settings = {}) {
  const programs = findPrograms()
  requireSystemPackage(test, programs !== undefined, 'postgresql')

  const [folder, port, user] = [temporaryFolder(), await freePort(), unprivileged()]
  if (user.uid !== undefined) chownSync(folder, user.uid, user.gid)
  const options = { ...user, cwd: folder }
  const initial = [
    '--pgdata',
    folder,
    '--username',
    'switchyard',
    '--auth',
    'trust',
    '--no-sync',
    '--no-locale',
    '--encoding',
    'UTF8',
  ]
  await once(spawn(join(programs, 'initdb'), initial, { ...options, stdio: 'ignore' }), 'close')

  const all = { listen_addresses: '127.0.0.1', port, unix_socket_directories: '', ...settings }
  const postgres = {
    port,
    url: `postgres://switchyard@127.0.0.1:${port}/postgres`,

    /** Starts it again after `kill`, on the same port and files. */
    async start() {
      const child = spawn(
        join(programs, 'postgres'),
        ['-D', folder, ...Object.entries(all).map(([name, value]) => `--${name}=${value}`)],
        options,
      )
      const exited = once(child, 'close')
      postgres.pid = child.pid
      // It then stops as in a crash, but takes its other processes with it.
      postgres.kill = () => (child.kill('SIGQUIT'), exited)
      let output = ''
      child.stderr.on('data', (text) => (output += text))
      await eventually(() => output.includes('ready to accept connections'), 30_000)
    },
  }
  cleanUp(() => postgres.kill?.())
  await postgres.start()
  return postgres
}
