import assert from 'node:assert/strict'
import { cpSync } from 'node:fs'
import LevelDbStore from '#built/stores/leveldb/index.js'
import { account, startConnector } from '../support/connector.js'
import { runBinary, startProcess } from '../support/processes.js'
import { temporaryFolder } from '../support/resources.js'
import { eventually } from '../support/waiting.js'

const FIXTURES = `${import.meta.dirname}/../fixtures`

async function storeAfterOnePayment() {
  const storePath = temporaryFolder()
  const { app, alice } = await startConnector({ storePath })
  await alice.send({ amount: 10 })
  await app.shutdown()
  return storePath
}

async function tamper(path, key, change) {
  const store = new LevelDbStore({ path })
  await store.open()
  await store.put(key, change(await store.get(key)))
  await store.close()
}

describe('the books across a restart', () => {
  it('are there again, by either name of the store, and count towards the limits', async () => {
    const { alice, admin } = await startConnector({
      store: 'leveldown',
      storePath: await storeAfterOnePayment(),
      accounts: { alice: { balance: { maximum: '15' } }, bob: {} },
    })

    assert.deepEqual(await admin.balances(), { alice: '10', bob: '-10' })
    assert.equal((await alice.send({ amount: 6 })).outcome, 'T04')
  })

  for (const change of [{ assetCode: 'EUR' }, { assetScale: 9 }]) {
    it(`refuse ${JSON.stringify(change)} for an account with a balance, and allow it once that is zero`, async () => {
      const storePath = await storeAfterOnePayment()
      const changed = { storePath, accounts: { alice: {}, bob: change } }
      await assert.rejects(
        startConnector(changed),
        /account "bob" has money on the books in USD at scale 2 \(balance -10\)/,
      )

      const { app, admin } = await startConnector({ storePath })
      await admin.post('/balance', { accountId: 'bob', amountDiff: '10' })
      await app.shutdown()
      assert.deepEqual(await (await startConnector(changed)).admin.balances(), { alice: '10', bob: '0' })
    })
  }

  it('keep the balance of an account that is removed, from the config or while running', async () => {
    const { app, admin } = await startConnector({ storePath: await storeAfterOnePayment(), accounts: { alice: {} } })
    await app.removePlugin('alice')

    const { assets, removedAccounts } = await admin.get('/ledger')
    assert.deepEqual([assets.USD.owedToUs, assets.USD.owedByUs], ['10', '10'])
    assert.deepEqual(removedAccounts.bob, { assetCode: 'USD', assetScale: 2, balance: '-10' })
    await assert.rejects(app.addPlugin('bob', account({ assetCode: 'EUR' })), /account "bob" has money/)
    for (const id of ['alice', 'bob']) await app.addPlugin(id, account())
    assert.deepEqual(await admin.balances(), { alice: '10', bob: '-10' })
  })

  it('are refused if a later release wrote them', async () => {
    const storePath = await storeAfterOnePayment()
    await tamper(storePath, '!format', () => '999')
    await assert.rejects(startConnector({ storePath }), /store format "999"/)
  })

  it('are refused if they do not add up', async () => {
    const storePath = await storeAfterOnePayment()
    await tamper(storePath, '!account:alice', (row) => row.replace('"10"', '"11"'))
    await assert.rejects(startConnector({ storePath }), /damaged: USD is off by 1\./)
  })

  it('are refused to a second process', async () => {
    const storePath = temporaryFolder()
    const first = await startProcess({ storePath })
    const { code, stderr } = await runBinary([], {
      env: { CONNECTOR_ILP_ADDRESS: 'test.second', CONNECTOR_STORE_PATH: storePath },
    })

    assert.equal(code, 1)
    assert.equal(
      stderr,
      `ilp-connector: the store at ${storePath} is in use by another process. Each connector needs a store of its own.\n`,
    )
    assert.doesNotMatch(first.stdout, /will be lost/)
  })

  it('are declared lost at start-up when there is no store path', async () => {
    const connector = await startProcess({})
    await eventually(() => assert.match(connector.stdout, /all balances will be lost when this process ends/))
  })

  describe('in store format 1', () => {
    async function checkFixture(storePath) {
      const { admin, bob } = await startConnector({
        storePath,
        accounts: {
          alice: {},
          bob: { assetCode: 'EUR', assetScale: 9, balance: { maximum: '0', settleThreshold: '-1' } },
        },
      })

      assert.deepEqual(await admin.balances(), { alice: '965', bob: '-4455000000' })
      assert.deepEqual(await admin.get('/ledger'), {
        assets: {
          EUR: {
            assetScale: 9,
            owedToUs: '0',
            owedByUs: '4455000000',
            position: '-4950000000',
            settled: '495000000',
            adjusted: '0',
            total: '0',
          },
          USD: {
            assetScale: 2,
            owedToUs: '965',
            owedByUs: '7',
            position: '1000',
            settled: '-40',
            adjusted: '-2',
            total: '0',
          },
        },
        removedAccounts: { carol: { assetCode: 'USD', assetScale: 2, balance: '-7' } },
      })
      const { settlements } = await admin.get('/settlements')
      assert.deepEqual(
        settlements.map(({ accountId, amount, state }) => [accountId, amount, state]),
        [['bob', '4455000000', 'unknown']],
      )
      const { history } = await admin.get('/accounts/alice/history')
      assert.deepEqual(
        history.map(({ type, amount }) => [type, amount]),
        [
          ['adjustment', '5'],
          ['settlement', '-40'],
        ],
      )
      assert.deepEqual(bob.payments, [])
    }

    it('open from a LevelDB folder', async () => {
      const storePath = temporaryFolder()
      cpSync(`${FIXTURES}/store-v1`, storePath, { recursive: true })
      await checkFixture(storePath)
    })

    it('open from a backup', async () => {
      const storePath = temporaryFolder()
      await runBinary(['restore', `${FIXTURES}/store-v1.backup`], { env: { CONNECTOR_STORE_PATH: storePath } })
      await checkFixture(storePath)
    })
  })
})
