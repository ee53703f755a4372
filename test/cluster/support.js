import { startPostgres } from '../support/postgres.js'
import { startRedis } from '../support/redis.js'

const STARTERS = { postgres: startPostgres, redis: startRedis }

/** Describes the tests once for each shared store. `startDatabase(this)` gives it, with the connector's `options` for it. */
export function describeEachStore(title, defineTests) {
  for (const [store, start] of Object.entries(STARTERS)) {
    describe(`${title}, on ${store}`, () =>
      defineTests(async (test) => {
        const database = await start(test)
        return Object.assign(database, { options: { store, storeConfig: { url: database.url } } })
      }))
  }
}
