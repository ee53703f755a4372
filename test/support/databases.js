import { randomBytes } from 'node:crypto'
import PostgresStore from '#built/stores/postgres/index.js'
import RedisStore from '#built/stores/redis/index.js'
import { quietLog } from './btp.js'
import { startPostgres } from './postgres.js'
import { startRedis } from './redis.js'
import { cleanUp, postponeCleanUps } from './resources.js'

const KINDS = {
  postgres: { start: startPostgres, Store: PostgresStore, placeOption: 'schema' },
  redis: { start: startRedis, Store: RedisStore, placeOption: 'prefix' },
}

/**
 * Starts one server for the enclosing `describe`. Gives a function that makes an empty store on it: `options` for a
 * connector, `create` and `open` for the store itself, and the `server`.
 */
export function useDatabase(store) {
  const { start, Store, placeOption } = KINDS[store]
  let server, stop
  before(async function () {
    server = await start(this)
    stop = postponeCleanUps()
  })
  after(() => stop?.())

  return (settings) => {
    const storeConfig = { url: server.url, [placeOption]: `test_${randomBytes(6).toString('hex')}`, ...settings }
    const create = (changes, log = quietLog()) => new Store({ ...storeConfig, ...changes }, { log })
    async function open(changes, log) {
      const opened = create(changes, log)
      await opened.open()
      cleanUp(() => opened.close())
      return opened
    }
    return { server, options: { store, storeConfig }, create, open }
  }
}

/** Describes the tests once for each shared store, and hands them `useDatabase`'s function. */
export function describeOnEachDatabase(title, defineTests) {
  for (const store of Object.keys(KINDS))
    describe(`${title}, on ${store}`, () => defineTests(useDatabase(store), store))
}
