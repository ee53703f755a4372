import assert from 'node:assert/strict'
import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { format, inspect } from 'node:util'
import RedisStore from '#built/stores/redis/index.js'
import { startFlakyLink } from '../support/flaky-link.js'
import { certificate } from '../support/certificate.js'
import { runBinary, asVariables } from '../support/processes.js'
import { startRedis } from '../support/redis.js'
import { cleanUp, freePort, temporaryFolder } from '../support/resources.js'
import { eventually } from '../support/waiting.js'

async function openStore(options, { lines = [] } = {}) {
  const note = (...parts) => lines.push(format(...parts))
  const store = new RedisStore(options, { log: { error: note, warn: note, info: note, debug: note } })
  await store.open()
  cleanUp(() => store.close())
  return store
}

describe('redis store', () => {
  it('keeps prefixes and databases apart, and touches no key outside its prefix', async function () {
    const redis = await startRedis(this)
    const places = [{ prefix: 'a:' }, { prefix: 'b:' }, { prefix: 'a:', url: `${redis.url}/3` }]
    const stores = await Promise.all(places.map((place) => openStore({ url: redis.url, ...place })))
    for (const [index, store] of stores.entries()) await store.put('key', `${index}`)

    assert.deepEqual(await Promise.all(stores.map((store) => store.get('key'))), ['0', '1', '2'])
    assert.match(redis.command('keys', '*'), /^([ab]:\w+\n?)+$/)
    await assert.rejects(openStore({ url: `${redis.url}/99` }), /DB index is out of range/)
  })

  it('takes a batch of 70,000 entries', async function () {
    const store = await openStore({ url: (await startRedis(this)).url })
    await store.batch(Array.from({ length: 70_000 }, (_, index) => [`${index}`, '']))
    assert.equal((await store.range({ prefix: '' })).length, 70_000)
  })

  it('writes nothing of a batch when Redis is full', async function () {
    const redis = await startRedis(this)
    const store = await openStore({ url: redis.url })
    await store.put('a', '1')
    redis.command('config', 'set', 'maxmemory', '1')

    await assert.rejects(
      store.batch([
        ['b', '2'],
        ['a', undefined],
      ]),
      /OOM/,
    )
    assert.deepEqual(await store.range({ prefix: '' }), [['a', '1']])
  })

  for (const [settings, warnings] of [
    [{}, []],
    [{ appendonly: 'no', 'maxmemory-policy': 'allkeys-lru' }, [/no append-only file/, /eviction policy allkeys-lru/]],
    [{ appendfsync: 'everysec' }, [/does not sync each write/]],
    [{ 'rename-command': ['config', ''] }, [/does not show its settings/]],
  ]) {
    it(`warns of each risk in a Redis with ${JSON.stringify(settings)}`, async function () {
      const lines = []
      await openStore({ url: (await startRedis(this, settings)).url }, { lines })

      assert.equal(lines.length, warnings.length, lines.join('\n'))
      warnings.forEach((warning, index) => assert.match(lines[index], warning))
    })
  }

  it('logs in with a password, and keeps it out of errors and logs', async function () {
    const lines = []
    const withPassword = (port, password) => openStore({ url: `redis://:${password}@127.0.0.1:${port}` }, { lines })
    const guarded = await startRedis(this, { requirepass: 'hunter2/@' })
    const withoutAuth = await startRedis(this, { 'rename-command': ['auth', ''] })
    await (await withPassword(guarded.port, 'hunter2%2F%40')).put('a', '1')

    for (const [port, reason] of [
      [guarded.port, /WRONGPASS/],
      [withoutAuth.port, /unknown command/],
      [await freePort(), /ECONNREFUSED/],
      ['x', /must be a URL/],
    ]) {
      const error = await withPassword(port, 'hunter2').catch((error) => error)
      assert.match(error.message, reason)
      lines.push(inspect(error, { depth: null }))
    }
    assert.doesNotMatch(lines.join('\n'), /hunter2/)
  })

  describe('when the connection breaks', () => {
    it('fails while Redis is down, and goes on once it is back', async function () {
      const redis = await startRedis(this)
      const store = await openStore({ url: redis.url })
      await store.put('a', '1')
      await redis.kill()
      await assert.rejects(store.put('never', 'written'), /Redis at/)

      await redis.start()
      await eventually(() => store.put('b', '2'))
      assert.deepEqual(await store.range({ prefix: '' }), [
        ['a', '1'],
        ['b', '2'],
      ])
    })

    it('fails a batch whose reply is lost, and does not send it again', async function () {
      const redis = await startRedis(this)
      const link = await startFlakyLink(redis)
      const store = await openStore({ url: link.url })
      redis.command('config', 'resetstat')
      void link.loseReplyTo(() => true)

      await assert.rejects(store.batch([['a', '1']], [['a', undefined]]), /the connection was lost/)
      assert.equal(await eventually(() => store.get('a')), '1')
      assert.match(redis.command('info', 'commandstats'), /cmdstat_eval:calls=1,/)
    })
  })

  it('does not open data that is partly evicted', async function () {
    const redis = await startRedis(this)
    const store = await openStore({ url: redis.url })
    await store.put('a', '1')
    await store.close()
    redis.command('del', 'switchyard:order')

    await assert.rejects(openStore({ url: redis.url }), /has lost a part of its data/)
  })

  describe('through the binary', () => {
    it('speaks TLS, to a server whose certificate it trusts only', async function () {
      const [folder, port] = [temporaryFolder(), await freePort()]
      for (const [name, pem] of Object.entries(certificate())) writeFileSync(join(folder, name), pem)
      const files = { 'tls-cert-file': join(folder, 'cert'), 'tls-key-file': join(folder, 'key') }
      const redis = await startRedis(this, { ...files, 'tls-port': port, 'tls-auth-clients': 'no' })
      await (await openStore({ url: redis.url })).put('a', '1')
      const url = `rediss://127.0.0.1:${port}`

      await assert.rejects(openStore({ url }), /self.signed/)
      const env = {
        ...asVariables({ store: 'redis', storeConfig: { url } }),
        NODE_EXTRA_CA_CERTS: join(folder, 'cert'),
      }
      assert.match((await runBinary(['backup', join(folder, 'books')], { env })).stdout, /^Wrote 1 entries/)
    })

    it('names the install command when ioredis is missing', async () => {
      const asModule = (source) => `data:text/javascript,${encodeURIComponent(source)}`
      const hook = asModule(
        `export const resolve = (name, _, next) => next(name === 'ioredis' ? 'not-installed' : name)`,
      )
      const { code, stderr } = await runBinary(['backup', join(temporaryFolder(), 'books')], {
        env: {
          ...asVariables({ store: 'redis', storeConfig: { url: `redis://127.0.0.1:${await freePort()}` } }),
          NODE_OPTIONS: `--import=${asModule(`import { register } from "node:module"; register(${JSON.stringify(hook)})`)}`,
        },
      })

      assert.match(stderr, /needs the package ioredis\. Try: npm install ioredis/)
      assert.equal(code, 1)
    })
  })
})
