import assert from 'node:assert/strict'
import { BUILT_INS } from '#built/src/built-ins.js'
import { stopClock } from '../support/clock.js'
import { startConnector } from '../support/connector.js'
import { fulfill, prepare, reject } from '../support/packets.js'

const outcome = async (plugin, packet) => (await plugin.send(packet)).outcome
const second = async ({ alice }) => (await alice.send()) && outcome(alice)

/** For each built-in: alice's options, something to try, and its result with the built-in and without. */
const TRIALS = {
  errorHandler: [
    {},
    ({ alice }) => outcome(alice, { destination: 'g.x' }).catch((error) => `threw ${error.ilpErrorCode}`),
    'F02',
    'threw F02',
  ],
  rateLimit: [{ rateLimit: { refillCount: 1 } }, second, 'T05', 'fulfilled'],
  maxPacketAmount: [{ maxPacketAmount: '1' }, second, 'F08', 'fulfilled'],
  throughput: [{ throughput: { incomingAmount: '100' } }, second, 'T04', 'fulfilled'],
  balance: [{ balance: { maximum: '100' } }, second, 'T04', 'fulfilled'],
  echo: [{}, ({ alice }) => outcome(alice, { destination: 'test.connector' }), 'F01', 'F02'],
  deduplicate: [
    {},
    async ({ alice, bob }) => {
      const packet = prepare()
      await Promise.all([alice.send(packet), alice.send(packet)])
      return bob.received.length
    },
    1,
    2,
  ],
  expire: [
    {},
    ({ alice, bob }, advance) => {
      bob.respond = (packet) => advance(9500) && fulfill(packet)
      return outcome(alice)
    },
    'R00',
    'fulfilled',
  ],
  validateFulfillment: [
    {},
    ({ alice }) => outcome(alice, { executionCondition: Buffer.alloc(32) }),
    'F05',
    'fulfilled',
  ],
  stats: [
    {},
    async ({ alice, admin }) => (await alice.send()) && (await admin.get('/metrics')).includes('incoming_ilp_packets{'),
    true,
    false,
  ],
  alert: [
    {},
    async ({ alice, bob, admin }) => {
      bob.respond = () => reject('T04', { message: 'exceeded maximum balance.' })
      await alice.send()
      return (await admin.get('/alerts')).alerts.length
    },
    1,
    0,
  ],
}

describe('disableMiddleware', () => {
  for (const name of Object.keys(BUILT_INS.middleware)) {
    it(`leaves out ${name}`, async () => {
      const [alice, attempt, ...expected] = TRIALS[name]
      const advance = stopClock()
      const resultWith = async (disableMiddleware) =>
        attempt(await startConnector({ accounts: { alice, bob: {} }, disableMiddleware }), advance)
      assert.deepEqual([await resultWith([]), await resultWith([name])], expected)
    })
  }

  it('still forwards with every one left out', async () => {
    const { alice, admin } = await startConnector({ disableMiddleware: Object.keys(BUILT_INS.middleware) })
    assert.equal(await outcome(alice), 'fulfilled')
    assert.deepEqual(await admin.get('/balance'), {})
  })
})
