import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { temporaryFolder } from '../support/resources.js'
import { eventually } from '../support/waiting.js'
import { amountsAt, assertBoth, refusal, sendEach } from './network.js'

const extension = (kind) => join(import.meta.dirname, 'extensions', `${kind}.cjs`)
const plugin = extension('plugin')

describe('extensions, beside ilp-connector', () => {
  it('loads the same plugin, backend, store and middleware', async () => {
    const folders = new Map()
    await assertBoth(
      (program) => {
        const folder = temporaryFolder()
        folders.set(program, folder)
        return {
          peers: { alice: {}, bob: { plugin, assetCode: 'GEM' } },
          spread: 0.5,
          backend: extension('backend'),
          backendConfig: { rates: { GEM: 6, USD: 1 }, file: join(folder, 'payments') },
          store: extension('store'),
          storePath: folder,
          storeConfig: { suffix: '.txt' },
          middlewares: { fee: { type: extension('middleware'), options: { fee: 5, blocked: 'test.blocked' } } },
        }
      },
      async ({ program, alice, bob, admin }) => {
        const contentOf = (file) => readFileSync(join(folders.get(program), file), 'utf8')
        return {
          replies: [...(await sendEach(alice, [100])), await alice.send({ destination: 'test.blocked' })],
          forwarded: amountsAt(bob),
          balances: await admin.balances(),
          submitted: await eventually(() => JSON.parse(contentOf('payments'))),
          posted: await admin.post('/accounts/bob', { note: 'kept' }),
          adminInfo: await admin.get('/accounts/bob'),
          stored: contentOf('bob%3Anote.txt'),
        }
      },
      {
        replies: ['fulfilled', refusal('F02', 'test.connector blocks USD from alice')],
        forwarded: ['295'],
        balances: { alice: '100', bob: '-295' },
        submitted: { sourceAccount: 'alice', sourceAmount: '100', destinationAccount: 'bob', destinationAmount: '300' },
        posted: { status: 200, body: { account: 'bob', plugin, result: { done: true } } },
        adminInfo: { account: 'bob', plugin, info: { paid: [], note: 'kept' } },
        stored: 'kept',
      },
    )
  })

  it('settles through a plugin in both directions, and prefunds at start-up', async () => {
    await assertBoth(
      {
        peers: {
          alice: { plugin, balance: { maximum: '150' } },
          bob: { plugin, balance: { maximum: '1000', settleThreshold: '-100', settleTo: '-10' } },
          carol: { plugin, balance: { maximum: '1000', settleThreshold: '50', settleTo: '500' } },
        },
      },
      async ({ alice, admin }) => {
        const paidTo = async (id) => (await admin.get(`/accounts/${id}`)).info.paid
        const firstPaymentTo = (id) => eventually(async () => (await paidTo(id)).length > 0 && paidTo(id))

        const prefunded = await firstPaymentTo('carol')
        await alice.send({ amount: 100 })
        const atThreshold = await paidTo('bob')
        await alice.send({ amount: 50 })
        const pastThreshold = await firstPaymentTo('bob')

        const beforePayingIn = (await alice.send({ amount: 1 })).outcome
        await admin.post('/accounts/alice', { receive: '120' })
        const afterPayingIn = (await alice.send({ amount: 1 })).outcome
        return {
          prefunded,
          atThreshold,
          pastThreshold,
          beforePayingIn,
          afterPayingIn,
          balances: await admin.balances(),
        }
      },
      {
        prefunded: ['500'],
        atThreshold: [],
        pastThreshold: ['140'],
        beforePayingIn: 'T04',
        afterPayingIn: 'fulfilled',
        balances: { alice: '31', bob: '-11', carol: '500' },
      },
    )
  })
})
