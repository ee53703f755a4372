// Whole Open Payments payments between two nodes, on fresh stores and on stores with a long past.
import assert from 'node:assert/strict'
import { freePort, mochaHooks, temporaryFolder } from '../support/resources.js'
import { eventually } from '../support/waiting.js'
import { measure, medians } from './measure.js'
import { payingClient, USD } from './open-payments-client.js'
import { splitPayment } from './open-payments-fill.js'
import { printTable, printTarget, whole } from './report.js'
import { account, startSwitchyard, TOKEN } from './subjects.js'
import { Tally } from './traffic.js'

const STORED = Number(process.env.BENCH_STORED_PAYMENTS ?? 100_000)
const IN_FLIGHT = 32
const CENTS = 1000
const FEE = { basisPoints: 100 }
const DEBIT = CENTS + (CENTS * FEE.basisPoints) / 10_000
const FUNDS = 10 ** 12

/** Two nodes, which keep their URLs and their stores from one start to the next. */
class Pair {
  /** How many payments of `CENTS` their books should show. */
  payments = 0

  static async create() {
    const side = async (wallet) => ({ wallet, publicPort: await freePort(), storePath: temporaryFolder() })
    const pair = new Pair([await side('payer'), await side('payee')], await freePort())
    await pair.whileRunning(async ([payer, payee]) => {
      for (const { admin, wallet } of [payer, payee]) await admin.put(`/wallets/${wallet}`, USD)
      await payer.admin.post('/wallets/payer/deposits', { amount: String(FUNDS) })
    })
    return pair
  }

  constructor(sides, linkPort) {
    this.sides = sides
    this.links = [
      { server: `btp+ws://:${TOKEN}@127.0.0.1:${linkPort}`, reconnectInterval: 50 },
      { listener: { host: '127.0.0.1', port: linkPort, secret: TOKEN } },
    ]
  }

  async whileRunning(work) {
    const nodes = await Promise.all(this.sides.map((_, index) => this.#start(index)))
    const result = await work(nodes)
    await this.#checkBooks(nodes)
    await Promise.all(nodes.map((node) => node.stop()))
    return result
  }

  async #start(index) {
    const [{ wallet, publicPort, storePath }, other] = [this.sides[index], this.sides[1 - index].wallet]
    const node = await startSwitchyard({
      ilpAddress: `test.${wallet}`,
      spread: 0,
      storePath,
      publicPort,
      publicHost: '127.0.0.1',
      allowPrivateUrls: true,
      openPayments: { enabled: true, fees: { USD: FEE }, anonymousRate: { perClient: 1e6, total: 1e6 } },
      accounts: { [other]: account('btp', this.links[index], { relation: 'peer', ...USD }) },
      routes: [{ targetPrefix: `test.${other}`, peerId: other }],
    })
    await eventually(async () => (await node.admin.get('/status')).connected[other], 60_000)
    return { ...node, wallet, origin: `http://127.0.0.1:${publicPort}` }
  }

  async #checkBooks([payer, payee]) {
    const expected = [
      { node: payer, balance: FUNDS - this.payments * DEBIT },
      { node: payee, balance: this.payments * CENTS },
    ]
    for (const { node, balance } of expected) {
      const wallet = await node.admin.get(`/wallets/${node.wallet}`)
      assert.deepEqual([wallet.balance, wallet.reserved], [`${balance}`, '0'])
      assert.equal(-BigInt((await node.admin.balances())['wallets~USD~2']), BigInt(balance))
      assert.equal((await node.admin.get('/ledger')).assets.USD.total, '0')
    }
  }
}

async function filledPair() {
  const pair = await Pair.create()
  const count = STORED - 1
  const made = await pair.whileRunning(async (nodes) => {
    const pay = await payingClient(...nodes)
    pair.payments += STORED
    return { model: await pay(CENTS), lump: await pay(count * CENTS), count }
  })
  await Promise.all(pair.sides.map((side) => splitPayment(side, made)))
  return pair
}

async function underLoad(pair, nodes, settings) {
  const [pay, tally] = [await payingClient(...nodes), new Tally()]
  let isMeasuring = true
  async function keepPaying() {
    while (isMeasuring) {
      const startedAtMs = performance.now()
      await pay(CENTS)
      tally.add('completed', performance.now() - startedAtMs)
      pair.payments++
    }
  }
  const [figures] = await Promise.all([
    measure(nodes, tally, settings).finally(() => (isMeasuring = false)),
    ...Array.from({ length: IN_FLIGHT }, keepPaying),
  ])

  // Each payment, made or copied, has one entry in the payee's history.
  const { history } = await nodes[1].admin.get('/wallets/payee/history?limit=1')
  assert.equal(history[0].sequence, pair.payments)
  return figures
}

async function measureAll(subjects, settings) {
  const results = subjects.map(([name, pairFor]) => ({ name, pairFor, rounds: [] }))
  for (let round = 0; round < settings.rounds; round++) {
    for (const { pairFor, rounds } of results) {
      const pair = await pairFor()
      rounds.push(await pair.whileRunning((nodes) => underLoad(pair, nodes, settings)))
    }
  }
  return new Map(results.map(({ name, rounds }) => [name, medians(rounds)]))
}

export const scenarios = {
  /** Each round has fresh stores of its own, but the filled ones serve for all rounds. */
  async payments(settings) {
    const [fresh, stored] = ['fresh stores', `${whole(STORED)} payments stored`]
    let filled
    const subjects = Object.entries({ [fresh]: () => Pair.create(), [stored]: () => (filled ??= filledPair()) })
    const chosen = subjects.filter(([name]) => new RegExp(settings.subject).test(name))
    const figures = await measureAll(chosen, settings).finally(() => mochaHooks.afterEach())

    printTable(
      `Open Payments between two nodes, ${IN_FLIGHT} in flight`,
      ['', 'payments/s', 'per CPU-second', 'p50 ms', 'p99 ms', 'peak MB of both', "load's CPU"],
      [...figures].map(([name, { perSecond, perCpuSecond, p50, p99, peakMb, loadCpu }]) => [
        name,
        ...[perSecond, perCpuSecond, p50, p99, peakMb].map(whole),
        `${Math.round(loadCpu * 100)}%`,
      ]),
    )
    const rate = (name) => figures.get(name)?.perSecond ?? NaN
    for (const name of figures.keys()) printTarget(`payments/s, ${name}`, rate(name), { atLeast: 50 })
    printTarget(`payments/s, ${stored} over ${fresh}`, rate(stored) / rate(fresh), { atLeast: 0.85 })
  },
}
