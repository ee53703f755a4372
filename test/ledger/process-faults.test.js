import assert from 'node:assert/strict'
import { execFileSync, spawnSync } from 'node:child_process'
import { deserializeIlpPrepare } from 'ilp-packet'
import { btpLink, btpPeer } from '../support/btp.js'
import { fulfill } from '../support/packets.js'
import { startProcess } from '../support/processes.js'
import { seededRandom } from '../support/random.js'
import { requireSystemPackage, temporaryFolder } from '../support/resources.js'
import { deferred, eventually } from '../support/waiting.js'

const FILE_STORE = `${import.meta.dirname}/../support/file-store.cjs`

const hasPrlimit = spawnSync('prlimit', ['--version']).status === 0
const limitFileSize = ({ child }, bytes) => execFileSync('prlimit', [`--pid=${child.pid}`, `--fsize=${bytes}:`])

/** The binary between two real BTP clients. It forwards half of each amount, so a one-sided entry would show. */
async function startBetweenPeers(options) {
  const links = { alice: await btpLink(), bob: await btpLink() }
  const account = ({ listening }) => ({
    relation: 'child',
    plugin: 'ilp-plugin-btp',
    assetCode: 'USD',
    assetScale: 2,
    options: listening,
  })
  const connector = await startProcess({
    accounts: { alice: account(links.alice), bob: account(links.bob) },
    spread: 0.5,
    ...options,
  })
  const [alice, bob] = [links.alice, links.bob].map(({ dialling }) => btpPeer({ ...dialling, responseTimeout: 4000 }))
  await Promise.all([alice.connect(), bob.connect()])
  await eventually(async () => Object.values((await connector.admin.get('/status')).connected).every(Boolean))
  return { connector, alice, bob }
}

describe('the binary', () => {
  for (const [name, rounds, options] of [
    ['leveldb', 5, {}],
    ['leveldb without sync', 2, { storeConfig: { sync: false } }],
    ['a store with only get, put and del', 3, { store: FILE_STORE }],
  ]) {
    it(`loses no Fulfill to kill -9 under load, on ${name}`, async function () {
      this.timeout(60_000)
      const storePath = temporaryFolder()
      const random = seededRandom(7)
      let before = { alice: 0n, bob: 0n }
      let tally

      for (let round = 0; round <= rounds; round++) {
        const { connector, alice, bob } = await startBetweenPeers({ storePath, ...options })
        const balances = await connector.admin.balances()
        const [charged, owed] = [BigInt(balances.alice) - before.alice, before.bob - BigInt(balances.bob)]
        before = { alice: BigInt(balances.alice), bob: BigInt(balances.bob) }
        if (tally) {
          assert.ok(charged >= tally.seen, `the sender saw ${tally.seen}, and was charged ${charged}`)
          assert.ok(owed <= tally.given, `the receiver gave ${tally.given}, and is owed ${owed}`)
          assert.equal(charged, 2n * owed)
          assert.equal((await connector.admin.get('/ledger')).assets.USD.total, '0')
        }
        if (round === rounds) break

        const current = (tally = { seen: 0n, given: 0n, left: random.between(100, 400) })
        const killed = deferred()
        bob.respond = (packet) => {
          current.given += BigInt(deserializeIlpPrepare(packet).amount)
          return fulfill(packet)
        }
        const sendOnAndOn = async () => {
          while (current.left > 0) {
            const amount = 2n * BigInt(random.between(1, 1000))
            if ((await alice.send({ amount })).outcome === 'fulfilled') current.seen += amount
            if (--current.left === 0) killed.resolve(connector.kill())
          }
        }
        for (let lane = 0; lane < 32; lane++) sendOnAndOn().catch(() => undefined)
        await killed.promise
        await Promise.allSettled([alice.disconnect(), bob.disconnect()])
      }
      assert.ok(before.alice > 0n)
    })
  }

  it('on SIGTERM refuses new packets, finishes those in flight, stores them and exits with 0', async () => {
    const storePath = temporaryFolder()
    const { connector, alice, bob } = await startBetweenPeers({ storePath })
    const [arrived, released] = [deferred(), deferred()]
    bob.respond = (packet) => (arrived.resolve(), released.promise.then(() => fulfill(packet)))
    const inFlight = alice.send({ amount: 10 })
    await arrived.promise

    connector.child.kill('SIGTERM')
    await eventually(async () => (await connector.admin.request('GET', '/health')).status === 503)
    assert.equal((await alice.send()).outcome, 'T01')
    released.resolve()
    assert.equal((await inFlight).outcome, 'fulfilled')
    assert.equal(await connector.exited, 0)
    assert.deepEqual(await (await startBetweenPeers({ storePath })).connector.admin.balances(), {
      alice: '10',
      bob: '-5',
    })
  })

  it('exits at once on a second signal', async () => {
    const { connector, alice, bob } = await startBetweenPeers({})
    const arrived = deferred()
    bob.respond = () => (arrived.resolve(), new Promise(() => undefined))
    alice.send({ expiresInMs: 30_000 }).catch(() => undefined)
    await arrived.promise

    connector.child.kill('SIGTERM')
    await eventually(() => connector.stdout.includes('shutting down'))
    assert.equal(await connector.kill('SIGINT'), 1)
  })

  it('logs the figures that it could not store, if it is stopped on a full disk', async function () {
    requireSystemPackage(this, hasPrlimit, 'util-linux')
    const { connector, alice } = await startBetweenPeers({ storePath: temporaryFolder(), minMessageWindow: 10 })
    limitFileSize(connector, 40)
    assert.equal((await alice.send({ amount: 100, expiresInMs: 500 })).outcome, 'R00')

    assert.equal(await connector.kill('SIGTERM'), 1)
    assert.match(connector.stdout, /not stored\. key=!account:bob .*-50/)
  })

  it('rides out a disk that takes no more bytes, and loses nothing written afterwards', async function () {
    requireSystemPackage(this, hasPrlimit, 'util-linux')
    const storePath = temporaryFolder()
    const { connector, alice } = await startBetweenPeers({ storePath })
    const healthIs = (status) =>
      eventually(async () => (await connector.admin.request('GET', '/health')).status === status)
    await alice.send({ amount: 10 })

    limitFileSize(connector, 40)
    const caught = alice.send({ amount: 100 })
    await healthIs(503)
    assert.equal((await alice.send()).outcome, 'T00')
    limitFileSize(connector, 'unlimited')
    assert.equal((await caught).outcome, 'fulfilled')
    await healthIs(200)
    assert.equal((await alice.send({ amount: 1000 })).outcome, 'fulfilled')

    await connector.kill()
    assert.deepEqual(await (await startBetweenPeers({ storePath })).connector.admin.balances(), {
      alice: '1110',
      bob: '-555',
    })
  })
})
