import { serializeIlpFulfill } from 'ilp-packet'
import { fulfill, prepare, reject, sha256 } from '../support/packets.js'
import { deferred, eventually } from '../support/waiting.js'
import { amountsAt, assertBoth, outcomeOf, refusal } from './network.js'

const UNTOUCHED = { alice: '0', bob: '0' }

describe('forwarding, beside ilp-connector', () => {
  it('passes a Fulfill back, shortens the expiry, and books both sides', async () => {
    const data = Buffer.alloc(32_767, 'payload')
    const executionCondition = sha256(data.subarray(0, 32))
    await assertBoth(
      {},
      async ({ alice, bob, admin }) => {
        bob.respond = (packet) => fulfill(packet, Buffer.from('thanks'))
        const expiresAt = new Date(Date.now() + 20_000)
        const reply = await alice.send({ amount: 123, destination: 'test.connector.bob.shop', data, expiresAt })
        const [{ expiresAt: forwardedExpiry, ...seen }] = bob.received

        const sentAtMs = Date.now()
        await alice.send({ amount: 0, expiresInMs: 3_600_000 })
        const holdStartMs = bob.received[1].expiresAt - 30_000
        const isHoldCapped = holdStartMs >= sentAtMs && holdStartMs <= Date.now()
        return { reply, seen, shortenedMs: expiresAt - forwardedExpiry, isHoldCapped, balances: await admin.balances() }
      },
      {
        reply: { outcome: 'fulfilled', fulfillment: data.subarray(0, 32), data: Buffer.from('thanks') },
        seen: { amount: '123', destination: 'test.connector.bob.shop', executionCondition, data },
        shortenedMs: 1000,
        isHoldCapped: true,
        balances: { alice: '123', bob: '-123' },
      },
    )
  })

  it('moves no money on a Reject, a wrong preimage, a short expiry, no route or a peer that has left', async () => {
    await assertBoth(
      {},
      async ({ alice, bob, admin }) => {
        bob.respond = () => reject('F99', { message: 'no, thanks', data: Buffer.from('why') })
        const rejected = await alice.send({})
        bob.respond = () => serializeIlpFulfill({ fulfillment: Buffer.alloc(32, 1), data: Buffer.alloc(0) })
        const wrongPreimage = await alice.send({})
        const tooSoon = await alice.send({ expiresInMs: 1999 })
        const past = await alice.send({ expiresInMs: -1000 })
        const noRoute = await alice.send({ destination: 'test.elsewhere' })

        await bob.disconnect()
        await eventually(async () => !(await admin.get('/status')).connected.bob)
        const gone = await alice.send({})
        const balances = await admin.balances()
        return { rejected, wrongPreimage, tooSoon, past, noRoute, gone, forwarded: amountsAt(bob), balances }
      },
      {
        rejected: { ...refusal('F99', 'no, thanks', Buffer.from('why')), triggeredBy: 'test.receiver' },
        wrongPreimage: refusal('F05', 'fulfillment did not match expected value.'),
        tooSoon: refusal(
          'R02',
          'source transfer expires too soon to complete payment. actualSourceExpiry=TIME requiredSourceExpiry=TIME currentTime=TIME',
        ),
        past: refusal('R02', 'source transfer has already expired. sourceExpiry=TIME currentTime=TIME'),
        noRoute: refusal('F02', 'no route found. source=alice destination=test.elsewhere'),
        gone: refusal('T01', 'no connection to account. account=bob'),
        forwarded: ['100', '100'],
        balances: UNTOUCHED,
      },
    )
  })

  it('expires a packet that gets no answer, and ignores its late Fulfill', async () => {
    await assertBoth(
      { maxHoldTime: 200, minMessageWindow: 50 },
      async ({ alice, bob, admin }) => {
        const late = deferred()
        bob.respond = (packet) => late.promise.then(() => fulfill(packet))
        const reply = await alice.send({})
        await eventually(() => bob.received.length === 1)
        late.resolve()
        // A round trip on bob's socket, behind the late Fulfill.
        await bob.send({ destination: 'test.nowhere' })
        return { reply, balances: await admin.balances() }
      },
      { reply: refusal('R00', 'packet expired.'), balances: UNTOUCHED },
    )
  })

  it('routes by the longest prefix, then to the parent, and back to the sender', async () => {
    const expected = {
      'test.far': 'bob',
      'test.far.away': 'bob',
      'test.far.west.shop': 'carol',
      'test.farther': 'up',
      'test.connector.al.ice': 'alice',
      'g.other.network': 'F02',
    }
    await assertBoth(
      {
        peers: {
          alice: { ilpAddressSegment: 'al' },
          bob: { relation: 'peer' },
          carol: { relation: 'peer' },
          up: { relation: 'parent' },
        },
        routes: [
          { targetPrefix: 'test.far', peerId: 'bob' },
          { targetPrefix: 'test.far.west', peerId: 'carol' },
        ],
      },
      async (network) => {
        const nextHops = {}
        for (const destination of Object.keys(expected)) {
          const outcome = await outcomeOf(network.alice, { destination })
          const hasIt = (id) => network[id].received.some((packet) => packet.destination === destination)
          nextHops[destination] = ['alice', 'bob', 'carol', 'up'].find(hasIt) ?? outcome
        }
        return { nextHops, balances: await network.admin.balances() }
      },
      { nextHops: expected, balances: { alice: '400', bob: '-200', carol: '-100', up: '-100' } },
    )
  })

  it('honours defaultRoute, env and reflectPayments', async () => {
    await assertBoth(
      { env: 'production', ilpAddress: 'g.connector', defaultRoute: 'bob', reflectPayments: false },
      async ({ alice, bob }) => ({
        byDefault: await outcomeOf(alice, { destination: 'g.elsewhere' }),
        otherNetwork: await outcomeOf(alice, { destination: 'test.elsewhere' }),
        reflected: await bob.send({ destination: 'g.elsewhere' }),
      }),
      {
        byDefault: 'fulfilled',
        otherNetwork: 'F02',
        reflected: {
          ...refusal(
            'F02',
            'refusing to route payments back to sender. sourceAccount=bob destinationAccount=g.elsewhere',
          ),
          triggeredBy: 'g.connector',
        },
      },
    )
  })

  it('forwards a repeated packet once where the account asks for deduplication', async () => {
    await assertBoth(
      { peers: { alice: {}, bob: { deduplicate: { cleanupInterval: 30_000, packetLifetime: 30_000 } } } },
      async ({ alice, bob }) => {
        const packet = prepare()
        return { outcomes: [await outcomeOf(alice, packet), await outcomeOf(alice, packet)], forwarded: amountsAt(bob) }
      },
      { outcomes: ['fulfilled', 'fulfilled'], forwarded: ['100'] },
    )
  })
})
