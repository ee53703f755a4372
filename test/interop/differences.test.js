import assert from 'node:assert/strict'
import { fulfill, prepare } from '../support/packets.js'
import { deferred, eventually, sleep } from '../support/waiting.js'
import { amountsAt, onBoth, outcomeOf } from './network.js'

/** Makes the peer keep its Fulfills back until the returned function is called. */
function holdReplies(peer) {
  const { promise, resolve } = deferred()
  peer.respond = (packet) => promise.then(() => fulfill(packet))
  return resolve
}

describe('deliberate differences from ilp-connector', () => {
  it('names the fault in a malformed packet, and in an address of ours that no child has', async () => {
    const seen = await onBoth({}, async ({ alice }) => ({
      truncated: await outcomeOf(alice, prepare().subarray(0, 40)),
      badAddress: await outcomeOf(alice, { destination: 'test.connector.bob.a b' }),
      tooMuchData: await outcomeOf(alice, { data: Buffer.alloc(32_768) }),
      noSuchChild: await outcomeOf(alice, { destination: 'test.connector.bobby' }),
    }))
    assert.deepEqual(seen, {
      reference: { truncated: 'F00', badAddress: 'F00', tooMuchData: 'fulfilled', noSuchChild: 'F00' },
      switchyard: { truncated: 'F01', badAddress: 'F01', tooMuchData: 'F01', noSuchChild: 'F02' },
    })
  })

  it('checks the minimum balance before forwarding, not after', async () => {
    const seen = await onBoth(
      { peers: { alice: {}, bob: { balance: { minimum: '-25', maximum: '0' } } } },
      async ({ alice, bob, admin }) => {
        const outcomes = Promise.all([1, 2, 3, 4].map(() => outcomeOf(alice, { amount: 10 })))
        return { outcomes: (await outcomes).sort(), delivered: bob.received.length, balances: await admin.balances() }
      },
    )
    const balances = { alice: '20', bob: '-20' }
    assert.deepEqual(seen, {
      reference: { outcomes: ['F00', 'F00', 'fulfilled', 'fulfilled'], delivered: 4, balances },
      switchyard: { outcomes: ['T04', 'T04', 'fulfilled', 'fulfilled'], delivered: 2, balances },
    })
  })

  it('owes a joined duplicate once, and by default forwards a finished one again', async () => {
    const seen = await onBoth({}, async ({ alice, bob, admin }) => {
      const release = holdReplies(bob)
      const packet = prepare({ amount: 10 })
      // Both copies have to arrive, in either order, before the reply does.
      const outcomes = Promise.all([outcomeOf(alice, packet), outcomeOf(alice, packet)])
      await eventually(async () => {
        const { balance, pendingIncoming } = (await admin.get('/balance')).accounts.alice
        return (pendingIncoming ?? balance) === '20'
      })
      release()
      const joined = { outcomes: await outcomes, delivered: bob.received.length, balances: await admin.balances() }
      await alice.send(packet)
      return { ...joined, deliveredAfterRepeat: bob.received.length }
    })
    const joined = { outcomes: ['fulfilled', 'fulfilled'], delivered: 1 }
    assert.deepEqual(seen, {
      reference: { ...joined, balances: { alice: '20', bob: '-20' }, deliveredAfterRepeat: 1 },
      switchyard: { ...joined, balances: { alice: '20', bob: '-10' }, deliveredAfterRepeat: 2 },
    })
  })

  it('refuses an amount that would not fit after conversion', async () => {
    const { reference, switchyard } = await onBoth(
      { peers: { alice: { assetScale: 0, balance: undefined }, bob: { assetScale: 9, balance: undefined } } },
      async ({ alice, bob }) => ({ reply: await alice.send({ amount: 10n ** 12n }), delivered: amountsAt(bob) }),
    )
    assert.equal(reference.reply.outcome, 'fulfilled')
    assert.notEqual(BigInt(reference.delivered[0]), 10n ** 21n)

    assert.equal(switchyard.reply.outcome, 'F08')
    assert.equal(switchyard.reply.data.readBigUInt64BE(8), (2n ** 64n - 1n) / 10n ** 9n)
    assert.deepEqual(switchyard.delivered, [])
  })

  it('tracks every account, and shows money in flight apart from the balance', async () => {
    const seen = await onBoth({ peers: { alice: {}, bob: { balance: undefined } } }, async ({ alice, bob, admin }) => {
      const release = holdReplies(bob)
      const sent = alice.send({ amount: 100 })
      await eventually(() => bob.received.length === 1)
      const { accounts } = await admin.get('/balance')
      release()
      await sent
      return accounts
    })
    const idle = {
      balance: '0',
      minimum: '-Infinity',
      pendingIncoming: '0',
      pendingOutgoing: '0',
      pendingSettlement: '0',
    }
    assert.deepEqual(seen, {
      reference: { alice: { balance: '100', minimum: '-Infinity', maximum: '1000000000' } },
      switchyard: {
        alice: { ...idle, maximum: '1000000000', pendingIncoming: '100' },
        bob: { ...idle, maximum: 'Infinity', pendingOutgoing: '100' },
      },
    })
  })

  it('refills a rate limit each second rather than each minute', async () => {
    const seen = await onBoth(
      { peers: { alice: { rateLimit: { refillCount: 5, capacity: 1 } }, bob: {} } },
      async ({ alice }) => {
        await eventually(async () => (await outcomeOf(alice, {})) === 'T05')
        // Time for one token at five a second, and a small part of one at five a minute.
        await sleep(250)
        return outcomeOf(alice, {})
      },
    )
    assert.deepEqual(seen, { reference: 'T05', switchyard: 'fulfilled' })
  })

  it('still routes when routeBroadcastEnabled is off', async () => {
    const seen = await onBoth({ routeBroadcastEnabled: false }, ({ alice }) => outcomeOf(alice, {}))
    assert.deepEqual(seen, { reference: 'F02', switchyard: 'fulfilled' })
  })

  it("answers an operator's mistake with a 4xx status, and changes nothing", async () => {
    const seen = await onBoth({}, async ({ admin }) => {
      const statusOf = async (...request) => (await admin.request(...request)).status
      return {
        noAdminInfo: await statusOf('GET', '/accounts/alice'),
        unknownAccount: await statusOf('GET', '/accounts/nobody'),
        malformedBody: await statusOf('POST', '/balance', '{'),
        invalidAccount: await statusOf('POST', '/addAccount', { id: 'carol', options: {} }),
        beyondLimit: await statusOf('POST', '/balance', { accountId: 'alice', amountDiff: '1000000001' }),
        notANumber: await statusOf('POST', '/balance', { accountId: 'alice', amountDiff: 'ten' }),
        balance: (await admin.balances()).alice,
      }
    })
    assert.deepEqual(seen, {
      reference: {
        noAdminInfo: 500,
        unknownAccount: 500,
        malformedBody: 500,
        invalidAccount: 500,
        beyondLimit: 500,
        notANumber: 204,
        balance: 'NaN',
      },
      switchyard: {
        noAdminInfo: 200,
        unknownAccount: 404,
        malformedBody: 400,
        invalidAccount: 400,
        beyondLimit: 409,
        notANumber: 400,
        balance: '0',
      },
    })
  })
})
