import assert from 'node:assert/strict'
import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { describeOnEachDatabase } from '../support/databases.js'
import { asVariables, runBinary } from '../support/processes.js'
import { freePort, temporaryFolder } from '../support/resources.js'
import { startHost } from '../wallets/support.js'

// So many that one write of them all goes into the balance log.
const SENDERS = Array.from({ length: 20 }, (_, index) => `sender${index}`)
const accounts = Object.fromEntries(['bob', ...SENDERS].map((id) => [id, { balance: { maximum: '1000000' } }]))

/** Gives the backup's text. */
async function move(from, to) {
  const file = join(temporaryFolder(), 'books')
  for (const [command, options] of [
    ['backup', from],
    ['restore', to],
  ]) {
    const { code, stderr } = await runBinary([command, file], { env: asVariables(options) })
    assert.equal(code, 0, stderr)
  }
  return readFileSync(file, 'utf8')
}

async function trade(host) {
  for (const amount of [100, 200]) {
    const replies = await Promise.all(SENDERS.map((id, index) => host[id].send({ amount: amount + index })))
    assert.deepEqual(new Set(replies.map(({ outcome }) => outcome)), new Set(['fulfilled']))
  }
  assert.equal((await host.admin.post('/balance', { accountId: 'bob', amountDiff: '7', note: 'één' })).status, 204)
  assert.equal((await host.pay('carol', `${host.url}/dave`, 30)).state, 'completed')
  await host.checkBooks()
}

const booksOf = ({ admin }) =>
  Promise.all(['/balance', '/ledger', '/accounts/bob/history', '/wallets', '/wallets/carol/history'].map(admin.get))

describeOnEachDatabase('backup and restore', (newStore) => {
  it('carry the books up from LevelDB and back, identical each time', async function () {
    this.timeout(60_000)
    const publicPort = await freePort()
    const start = (options) => startHost({ ...options, accounts, publicPort, spread: 0.01 })
    let from = { storePath: temporaryFolder() }
    let host = await start(from)
    await host.wallet('carol', { funds: 1000 })
    await host.wallet('dave')

    const hasBalanceLog = []
    for (const to of [newStore().options, { storePath: temporaryFolder() }]) {
      await trade(host)
      const books = await booksOf(host)
      await host.app.shutdown()
      hasBalanceLog.push((await move(from, to)).includes('"!balances:'))
      host = await start((from = to))
      assert.deepEqual(await booksOf(host), books)
    }

    await trade(host)
    const { history } = await host.admin.get('/accounts/bob/history')
    assert.deepEqual(
      [hasBalanceLog, history.map(({ sequence }) => sequence)],
      [
        [true, false],
        [3, 2, 1],
      ],
    )
  })
})
