import assert from 'node:assert/strict'
import { startConnector } from '../support/connector.js'

describe("the admin API's bodies", () => {
  it('are nested at most 64 levels deep', async () => {
    const { admin } = await startConnector()
    const nested = (depth) => `{"maxPacketAmount":${'{"a":'.repeat(depth - 1)}1${'}'.repeat(depth)}`
    const answerTo = async (depth) => JSON.stringify(await admin.request('PATCH', '/accounts/alice', nested(depth)))

    assert.match(await answerTo(64), /"status":400.*must be a whole amount/)
    for (const depth of [65, 100_000]) assert.match(await answerTo(depth), /"status":400.*nested more than 64 levels/)
  })
})
