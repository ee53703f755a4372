import assert from 'node:assert/strict'
import { format, inspect } from 'node:util'
import pg from 'pg'
import { MIGRATIONS } from '#built/stores/postgres/migrations.js'
import { useDatabase } from '../support/databases.js'
import { startPostgres } from '../support/postgres.js'
import { cleanUp, freePort } from '../support/resources.js'

async function connectTo({ url }) {
  const client = new pg.Client(url)
  await client.connect()
  cleanUp(() => client.end())
  return async (text) => (await client.query(text)).rows
}

function logInto(lines) {
  const note = (...parts) => lines.push(format(...parts))
  return { error: note, warn: note, info: note, debug: note }
}

describe('postgres store', () => {
  const newStore = useDatabase('postgres')

  it('migrates once when many instances start together', async () => {
    const { open, server, options } = newStore()
    const stores = await Promise.all(Array.from({ length: 8 }, () => open()))
    await stores[0].put('a', '1')

    assert.equal(await stores[7].get('a'), '1')
    const query = await connectTo(server)
    assert.equal((await query(`SELECT FROM ${options.storeConfig.schema}.migrations`)).length, MIGRATIONS.length)
  })

  it('refuses a schema that a later release has migrated', async () => {
    const { open, server, options } = newStore()
    await open()
    const query = await connectTo(server)
    await query(`INSERT INTO ${options.storeConfig.schema}.migrations VALUES (${MIGRATIONS.length + 1})`)

    await assert.rejects(open(), /Use a later release/)
  })

  it('keeps schemas apart, and closes only after the writes that it was given', async () => {
    const [one, other] = [newStore(), newStore()]
    const store = await one.open()
    await Promise.all([store.put('a', '1'), store.put('a', '2'), store.close()])

    assert.deepEqual([await (await one.open()).get('a'), await (await other.open()).get('a')], ['2', undefined])
  })

  it('warns of fsync off, and commits synchronously whatever the server says', async function () {
    const server = await startPostgres(this, { fsync: 'off', synchronous_commit: 'off' })
    const lines = []
    await newStore({ url: server.url, schema: 'books' }).open({}, logInto(lines))
    assert.match(lines.join(), /fsync off/)

    const query = await connectTo(server)
    await query(`BEGIN; SELECT books.batch('{}', '{}', '{}', '{}')`)
    assert.deepEqual(await query('SHOW synchronous_commit'), [{ synchronous_commit: 'on' }])
  })

  it('keeps a password out of errors and logs', async () => {
    const { open, server } = newStore()
    const lines = []
    for (const [url, reason] of [
      [`postgres://nobody:hunter2@127.0.0.1:${server.port}/postgres`, /"nobody" does not exist/],
      [`postgres://me:hunter2@127.0.0.1:${await freePort()}/postgres`, /ECONNREFUSED/],
      [`postgres://me@127.0.0.1:${await freePort()}/postgres?password=hunter2`, /ECONNREFUSED/],
      ['postgres://me:hunter2@127.0.0.1:x/postgres', /must be a URL/],
      [`postgres://127.0.0.1:${await freePort()}/hunter2@127.0.0.1/postgres`, /must be a URL/],
    ]) {
      const error = await open({ url }, logInto(lines)).catch((error) => error)
      assert.match(error.message, reason)
      lines.push(inspect(error, { depth: null }))
    }
    assert.doesNotMatch(lines.join('\n'), /hunter2/)
  })
})
