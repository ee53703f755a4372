import { startConnector } from '../support/connector.js'
import { describeOnEachDatabase } from '../support/databases.js'

/** The ledger's contract: these tests get a `startConnector` for the local form, and for the shared one on each store. */
export function describeOnEachLedger(title, defineTests) {
  describe(`${title}, in memory`, () => defineTests(startConnector))
  describeOnEachDatabase(title, (newStore) =>
    defineTests((options) => startConnector({ ...newStore().options, ...options })),
  )
}
