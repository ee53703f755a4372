// What idle wallets cost: one connector fills a store with them, and another is timed as it starts on that store.
import assert from 'node:assert/strict'
import { Agent, request } from 'undici'
import { cleanUp, mochaHooks, temporaryFolder } from '../support/resources.js'
import { sleep } from '../support/waiting.js'
import { medians } from './measure.js'
import { printTable, printTarget, whole } from './report.js'
import { startSwitchyard } from './subjects.js'

const [FEW, MANY] = [10, 100_000]
const REQUESTS_IN_FLIGHT = 64

const nameAt = (index) => `wallet-${index}`

/** Each wallet gets a balance and an entry in its history. */
async function fill(storePath, count) {
  const subject = await startSwitchyard({ storePath })
  const dispatcher = new Agent()
  cleanUp(() => dispatcher.destroy())
  const send = async (method, path, body) => {
    const response = await request(subject.admin.url + path, { method, body: JSON.stringify(body), dispatcher })
    assert.ok(response.statusCode < 300, await response.body.text())
  }

  let made = 0
  async function makeWallets() {
    while (made < count) {
      const path = `/wallets/${nameAt(made++)}`
      await send('PUT', path, { assetCode: 'USD', assetScale: 9 })
      await send('POST', `${path}/deposits`, { amount: '100' })
    }
  }
  await Promise.all(Array.from({ length: REQUESTS_IN_FLIGHT }, makeWallets))
  await subject.stop()
}

async function run(storePath, count, { warmUp }) {
  const startedAtMs = performance.now()
  const subject = await startSwitchyard({ storePath })
  assert.equal((await subject.admin.get(`/wallets/${nameAt(count - 1)}`)).balance, '100')
  const startMs = performance.now() - startedAtMs

  await sleep(warmUp * 1000)
  const { memoryBytes, peakMemoryBytes } = await subject.probe()
  await subject.stop()
  return { startMs, memoryMb: memoryBytes / 2 ** 20, peakMb: peakMemoryBytes / 2 ** 20 }
}

async function measureWith(count, settings) {
  try {
    const [storePath, results] = [temporaryFolder(), []]
    await fill(storePath, count)
    while (results.length < settings.rounds) results.push(await run(storePath, count, settings))
    return medians(results)
  } finally {
    await mochaHooks.afterEach()
  }
}

export const scenarios = {
  async wallets(settings) {
    const figures = new Map()
    for (const count of [FEW, MANY]) {
      if (new RegExp(settings.subject).test(`${whole(count)} wallets`))
        figures.set(count, await measureWith(count, settings))
    }

    printTable(
      'Starting on a store with idle wallets',
      ['', 'start-up, ms', 'idle MB', 'peak MB'],
      [...figures].map(([count, row]) => [`${whole(count)} wallets`, ...Object.values(row).map(whole)]),
    )
    const growth = (name) => (figures.get(MANY)?.[name] ?? NaN) / (figures.get(FEW)?.[name] ?? NaN)
    printTarget('start-up, 100,000 wallets over 10', growth('startMs'), { atMost: 1.2 })
    printTarget('memory, 100,000 wallets over 10', growth('memoryMb'), { atMost: 1.2 })
  },
}
