import { reject } from '../support/packets.js'
import { amountsAt, assertBoth, refusal, sendEach } from './network.js'

const refillPeriod = 1_000_000_000

describe('limits, beside ilp-connector', () => {
  it('refuses beyond maxPacketAmount, throughput, rateLimit and the maximum balance', async () => {
    const throttled = refusal('T04', 'exceeded money bandwidth, throttling.')
    await assertBoth(
      {
        peers: {
          small: { maxPacketAmount: '255' },
          narrow: { throughput: { refillPeriod, incomingAmount: '100', outgoingAmount: '50' } },
          slow: { rateLimit: { refillPeriod, refillCount: 1, capacity: 2 } },
          poor: { balance: { maximum: '100' } },
          bob: {},
        },
      },
      async ({ small, narrow, slow, poor, bob, admin }) => ({
        maxPacketAmount: await sendEach(small, [255, 256]),
        incoming: await sendEach(narrow, [60, 60, 40]),
        outgoing: await sendEach(bob, [30, 30, 20], { destination: 'test.connector.narrow' }),
        rateLimit: await sendEach(slow, [1, 2, 3]),
        maximum: await sendEach(poor, [70, 31, 30, 0]),
        forwarded: amountsAt(bob),
        balances: await admin.balances(),
      }),
      {
        maxPacketAmount: [
          'fulfilled',
          refusal(
            'F08',
            'packet size too large. maxAmount=255 actualAmount=256',
            Buffer.from('0000000000000100' + '00000000000000ff', 'hex'),
          ),
        ],
        incoming: ['fulfilled', throttled, 'fulfilled'],
        outgoing: ['fulfilled', throttled, 'fulfilled'],
        rateLimit: ['fulfilled', 'fulfilled', refusal('T05', 'too many requests, throttling.')],
        maximum: ['fulfilled', refusal('T04', 'exceeded maximum balance.'), 'fulfilled', 'fulfilled'],
        forwarded: ['255', '60', '40', '1', '2', '70', '30', '0'],
        balances: { small: '255', narrow: '50', slow: '3', poor: '100', bob: '-408' },
      },
    )
  })

  it('raises one alert when a peer says that we exceeded our balance, and dismisses it', async () => {
    const message = 'exceeded maximum balance.'
    await assertBoth(
      {},
      async ({ alice, bob, admin }) => {
        bob.respond = () => reject('T04', { message })
        await sendEach(alice, [1, 2])
        bob.respond = () => reject('T04', { message: 'something else' })
        await alice.send({})

        const { alerts } = await admin.get('/alerts')
        const { status } = await admin.request('DELETE', `/alerts/${alerts[0].id}`)
        return {
          alerts: alerts.map((alert) => ({ ...alert, id: typeof alert.id })),
          status,
          afterwards: await admin.get('/alerts'),
        }
      },
      {
        alerts: [
          {
            id: 'number',
            accountId: 'bob',
            triggeredBy: 'test.receiver',
            message,
            count: 2,
            createdAt: 'TIME',
            updatedAt: 'TIME',
          },
        ],
        status: 204,
        afterwards: { alerts: [] },
      },
    )
  })

  it('leaves out what disableMiddleware names', async () => {
    await assertBoth(
      {
        disableMiddleware: ['balance', 'maxPacketAmount'],
        peers: { alice: { maxPacketAmount: '1', balance: { maximum: '1' } }, bob: {} },
      },
      async ({ alice, admin }) => [await sendEach(alice, [100]), await admin.get('/balance'), await admin.balances()],
      [['fulfilled'], {}, {}],
    )
  })
})
