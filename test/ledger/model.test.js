import assert from 'node:assert/strict'
import { mock } from 'node:test'
import { deserializeIlpPrepare } from 'ilp-packet'
import { startConnector } from '../support/connector.js'
import { Disk } from '../support/disk-store.js'
import { fulfill, prepare, reject } from '../support/packets.js'
import { seededRandom } from '../support/random.js'
import { cleanUp } from '../support/resources.js'

const STEPS = 400
const SEEDS = [1, 2, 3, 4, 5, 6]

const ACCOUNTS = {
  alice: { balance: { minimum: '-100', maximum: '400' } },
  bob: { assetScale: 3, balance: { minimum: '-3000', maximum: '2000', settleThreshold: '-1000', settleTo: '100' } },
  carol: { assetCode: 'EUR', balance: { minimum: '-150', maximum: '0', settleThreshold: '-80' }, deduplicate: {} },
}
const IDS = Object.keys(ACCOUNTS)

async function letEverythingRun() {
  for (let turn = 0; turn < 12; turn++) await new Promise(setImmediate)
}

/** Three peers who keep their own books, around a connector that is crashed and whose disk fails at random. */
class World {
  disk = new Disk()
  /** Each peer's own idea of its balance. */
  views = Object.fromEntries(IDS.map((id) => [id, 0n]))
  /** The payments that threw, and whether each did arrive. */
  doubtful = []
  /** The connector's balances after each step since they were last all on disk. */
  sinceStored = []
  held = {}
  awaitingReply = []
  sent = []
  shutdowns = []
  seen = new Set()

  constructor(random) {
    this.random = random
  }

  async start() {
    const options = { backend: 'static', backendConfig: { rates: { USD: 1, EUR: '0.9' } }, spread: 0.01 }
    const connector = await startConnector(
      { ...this.disk.options, ...options, accounts: ACCOUNTS },
      { shutsDownItself: true },
    )
    this.connector = connector
    for (const id of IDS) {
      connector[id].respond = (packet) =>
        new Promise((answer) => this.connector === connector && this.awaitingReply.push({ id, packet, answer }))
      connector[id].acceptPayment = (amount) => this.connector === connector && this.receivePayment(id, BigInt(amount))
    }
  }

  receivePayment(id, amount) {
    const fate = this.random.pick(['arrives', 'arrives', 'arrives and throws', 'throws'])
    this.seen.add(`payment ${fate}`)
    if (fate !== 'throws') this.views[id] += amount
    if (fate === 'arrives') return
    this.doubtful.push({ id, amount, hasArrived: fate !== 'throws' })
    throw new Error('timed out')
  }

  send(id, packet) {
    const { connector } = this
    this.sent.push({ id, packet })
    void connector[id].send(packet).then(({ outcome }) => {
      if (this.connector !== connector) return
      this.seen.add(outcome)
      if (outcome !== 'fulfilled') return
      this.views[id] += BigInt(deserializeIlpPrepare(packet).amount)
      if (this.disk.mode !== 'ok') this.violation = 'a Fulfill was passed on although nothing could be stored'
    })
  }

  sendNew() {
    const { pick, between } = this.random
    const id = pick(IDS)
    const amount = between(1, 90) * (id === 'bob' ? 10 : 1)
    const data = Buffer.from(String(this.sent.length).padStart(32))
    this.send(
      id,
      prepare({ amount, data, destination: `test.connector.${pick(IDS)}`, expiresInMs: between(2500, 9000) }),
    )
  }

  sendAgain() {
    const earlier = this.random.pick(this.sent.slice(-4))
    if (earlier) this.send(earlier.id, earlier.packet)
  }

  answer() {
    const [waiting] = this.awaitingReply.splice(this.random.between(0, this.awaitingReply.length - 1), 1)
    if (!waiting) return
    const { id, packet, answer } = waiting
    const { amount, expiresAt } = deserializeIlpPrepare(packet)
    const kind = this.random.pick(['fulfil', 'fulfil', 'fulfil', 'fulfil', 'reject', 'forge'])
    if (kind === 'fulfil' && Date.now() < expiresAt) this.views[id] -= BigInt(amount)
    answer(kind === 'reject' ? reject() : fulfill(kind === 'forge' ? prepare() : packet))
  }

  passTime() {
    mock.timers.tick(this.random.between(1, 1500))
  }

  payUs() {
    const id = this.random.pick(['bob', 'carol'])
    const amount = BigInt(this.random.between(1, 60))
    this.views[id] -= amount
    void this.connector[id].moneyHandler(String(amount))
  }

  toggleLink() {
    const plugin = this.connector[this.random.pick(IDS)]
    plugin.setConnected(!plugin.connected || this.random.next() < 0.5)
  }

  async changeDisk() {
    if (this.disk.mode === 'ok') this.disk.mode = this.random.pick(['ok', 'full', 'unsure', 'stuck'])
    else await this.mendDisk()
  }

  async mendDisk() {
    this.disk.mode = 'ok'
    await letEverythingRun()
    mock.timers.tick(1000)
  }

  /** The operator asks the peer. A settlement that the peer never heard of was cut short by a crash. */
  async resolveSettlement() {
    if (this.disk.mode !== 'ok') return
    const [settlement] = (await this.connector.admin.get('/settlements')).settlements
    if (!settlement) return
    const matches = ({ id, amount, isResolved }) =>
      !isResolved && id === settlement.accountId && `${amount}` === settlement.amount
    const doubt = this.doubtful.find(matches) ?? {}
    doubt.isResolved = true
    const outcome = doubt.hasArrived ? 'sent' : 'not-sent'
    assert.equal((await this.connector.admin.post(`/settlements/${settlement.id}/resolve`, { outcome })).status, 200)
    this.seen.add(`resolved ${outcome}`)
  }

  async crash() {
    const wasHealthy = this.disk.mode === 'ok'
    this.retire()
    const remains = this.disk.data
    this.disk = await this.disk.copy()
    await this.start()
    if (wasHealthy) return

    // What was never acknowledged may be lost, but only whole: the books are as they stood after some step.
    const stored = {}
    for (const id of IDS) stored[id] = JSON.parse((await remains.get(`!account:${id}`)) ?? '{"balance":"0"}').balance
    const past = this.sinceStored.findLast((balances) => IDS.every((id) => balances[id] === stored[id]))
    assert.ok(past, `${JSON.stringify(stored)} is no state that the books were ever in`)
    for (const id of IDS) this.views[id] = BigInt(stored[id]) + this.arrivedButUnresolved(id)
    this.seen.add('crash with unwritten changes')
  }

  retire() {
    const { app } = this.connector
    this.connector = this.disk.owner = undefined
    this.disk.mode = 'ok'
    for (const { answer } of this.awaitingReply.splice(0)) answer(reject())
    this.shutdowns.push(app.shutdown().catch(() => undefined))
  }

  arrivedButUnresolved(id) {
    const doubts = this.doubtful.filter((doubt) => doubt.id === id && doubt.hasArrived && !doubt.isResolved)
    return doubts.reduce((sum, { amount }) => sum + amount, 0n)
  }

  async check() {
    assert.equal(this.violation, undefined)
    const { accounts } = await this.connector.admin.get('/balance')
    const { assets } = await this.connector.admin.get('/ledger')
    for (const { total } of Object.values(assets)) assert.equal(total, '0')

    for (const id of IDS) {
      const figure = (name) => BigInt(accounts[id][name])
      assert.ok(
        figure('balance') + figure('pendingIncoming') + figure('pendingSettlement') <= figure('maximum'),
        `${id} is over`,
      )
      // The others settle with us, which is booked even below the minimum. No new packet may go to them then.
      const hasNewHold = figure('pendingOutgoing') > this.held[id]
      this.held[id] = figure('pendingOutgoing')
      if (id === 'alice' || hasNewHold)
        assert.ok(figure('balance') - figure('pendingOutgoing') >= figure('minimum'), `${id} is under`)
      if (this.disk.mode === 'ok')
        assert.equal(figure('balance') + this.arrivedButUnresolved(id), this.views[id], `${id} disagrees`)
    }

    const balances = Object.fromEntries(IDS.map((id) => [id, accounts[id].balance]))
    if (this.disk.mode === 'ok') this.sinceStored = []
    this.sinceStored.push(balances)
    return accounts
  }
}

const ACTIONS = Object.entries({
  sendNew: 30,
  sendAgain: 6,
  answer: 34,
  passTime: 8,
  payUs: 5,
  toggleLink: 3,
  changeDisk: 7,
  resolveSettlement: 5,
  crash: 2,
}).flatMap(([action, weight]) => Array(weight).fill(action))

describe('the books under a random mix of packets, faults and crashes', () => {
  const seen = new Set()

  for (const seed of SEEDS) {
    it(`keep their limits, sum to zero and agree with the peers (seed ${seed})`, async () => {
      const random = seededRandom(seed)
      const world = new World(random)
      mock.method(Math, 'random', seededRandom(-seed).next)
      mock.timers.enable({ apis: ['Date', 'setTimeout', 'setInterval'], now: Date.UTC(2030, 0, 1) })
      cleanUp(async () => {
        world.retire()
        const clock = Promise.all(world.shutdowns).then(() => 'stopped')
        while ((await Promise.race([clock, letEverythingRun()])) !== 'stopped') mock.timers.tick(1000)
        mock.reset()
      })

      await world.start()
      for (let step = 0; step < STEPS; step++) {
        const action = random.pick(ACTIONS)
        await world[action]()
        await letEverythingRun()
        await world.check().catch((cause) => assert.fail(`step ${step}, ${action}: ${cause.message}`))
      }

      await world.mendDisk()
      mock.timers.tick(10_000)
      await letEverythingRun()
      for (const { pendingIncoming, pendingOutgoing } of Object.values(await world.check())) {
        assert.deepEqual([pendingIncoming, pendingOutgoing], ['0', '0'])
      }
      for (const event of world.seen) seen.add(event)
    })
  }

  it('met every kind of event on the way', () => {
    const expected = [
      'fulfilled',
      'F05',
      'F99',
      'R00',
      'T00',
      'T01',
      'T04',
      'payment arrives',
      'resolved sent',
      'resolved not-sent',
      'crash with unwritten changes',
    ]
    assert.deepEqual(
      expected.filter((event) => !seen.has(event)),
      [],
    )
  })
})
