import { spawn, spawnSync } from 'node:child_process'
import { once } from 'node:events'
import { cleanUp, freePort, requireSystemPackage, temporaryFolder } from './resources.js'
import { eventually } from './waiting.js'

const DURABLE = { appendonly: 'yes', appendfsync: 'always', save: '' }

let isInstalled

/** A real Redis on loopback until the test ends, with these settings over durable ones. */
export async function startRedis(test, settings = {}) {
  isInstalled ??= spawnSync('redis-server', ['--version']).error === undefined
  requireSystemPackage(test, isInstalled, 'redis-server')

  const port = await freePort()
  const parameters = Object.entries({ ...DURABLE, ...settings, bind: '127.0.0.1', port, dir: temporaryFolder() })
  const redis = {
    port,
    url: `redis://127.0.0.1:${port}`,
    command: (...words) => spawnSync('redis-cli', ['-p', port, ...words], { encoding: 'utf8' }).stdout.trim(),

    /** Starts it again after `kill`, on the same port and files. */
    async start() {
      const child = spawn(
        'redis-server',
        parameters.flatMap(([name, value]) => [`--${name}`, ...[value].flat()]),
      )
      const exited = once(child, 'close')
      redis.pid = child.pid
      redis.kill = () => (child.kill('SIGKILL'), exited)
      let output = ''
      child.stdout.on('data', (text) => (output += text))
      await eventually(() => output.includes('Ready to accept connections'))
    },
  }
  cleanUp(() => redis.kill())
  await redis.start()
  return redis
}
