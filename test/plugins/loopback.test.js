import assert from 'node:assert/strict'
import { startConnector } from '../support/connector.js'
import { sha256 } from '../support/packets.js'

const executionCondition = sha256(Buffer.alloc(32))
const start = (options) => startConnector({ accounts: { alice: {}, bob: { plugin: 'loopback', options } } })

describe('the loopback plugin', () => {
  it("fulfils with 32 zero bytes and the packet's data", async () => {
    const { alice, admin } = await start({})
    const { fulfillment, data } = await alice.send({ executionCondition, data: Buffer.from('ping') })
    assert.deepEqual([fulfillment, String(data)], [Buffer.alloc(32), 'ping'])
    assert.equal((await alice.send({})).outcome, 'F05')
    assert.deepEqual(await admin.balances(), { alice: '100', bob: '-100' })
  })

  it('rejects with rejectCode', async () => {
    const { alice } = await start({ rejectCode: 'T02' })
    const { code, triggeredBy } = await alice.send({ executionCondition })
    assert.deepEqual([code, triggeredBy], ['T02', 'test.connector'])
  })

  it('refuses a rejectCode that is no ILP code', () => assert.rejects(start({ rejectCode: 'X1' }), /rejectCode/))
})
