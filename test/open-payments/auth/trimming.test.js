import assert from 'node:assert/strict'
import { Grants, GRANTS } from '#built/src/open-payments/auth/grants.js'
import { openRecords } from '../../ledger/records-rig.js'

describe('the sweep of grants', () => {
  it('spares one that is approved after it was found due', async () => {
    const { records } = openRecords()
    const grants = new Grants(records, { handle: () => undefined }, 1)
    const pending = ['first', 'second', 'third'].map((id, index) => ({
      id,
      state: 'pending',
      createdAtMs: Date.now() + index,
      client: {},
      access: [],
      owner: 'alice',
    }))
    for (const grant of pending) await records.transact((transaction) => grants.replace(transaction, undefined, grant))

    const [first] = pending
    const list = records.list.bind(records)
    records.list = async (...query) => {
      const rows = await list(...query)
      if (rows.length === 3)
        await records.transact((transaction) => grants.replace(transaction, first, { ...first, state: 'approved' }))
      return rows
    }
    await grants.interactions.trim(records)

    const states = await Promise.all(pending.map(async ({ id }) => (await records.read(GRANTS, id))?.state))
    assert.deepEqual(states, ['approved', undefined, 'pending'])
  })
})
