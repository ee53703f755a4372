// BTP to BTP through one connector: sender ─► alice's port ─► connector ─► bob's port ─► receiver.
import assert from 'node:assert/strict'
import { join } from 'node:path'
import { cleanUp, freePort, mochaHooks } from '../support/resources.js'
import { eventually } from '../support/waiting.js'
import { answerPackets, BtpSender, connect } from './btp-load.js'
import { measure, median, medians } from './measure.js'
import { printFigures, printTable, printTarget, whole } from './report.js'
import { account, startMeasured, startReference, startSwitchyard, TOKEN } from './subjects.js'
import { AMOUNT } from './traffic.js'

export const listener = (port) => ({ listener: { port, secret: TOKEN, wsOpts: { host: '127.0.0.1', port } } })
const pair = (plugin, [alice, bob]) => ({
  alice: account(plugin, listener(alice)),
  bob: account(plugin, listener(bob)),
})

export const reference = (ports) => startReference({ accounts: pair('ilp-plugin-btp', ports) })
const relay = (ports) => startMeasured(join(import.meta.dirname, 'relay.js'), ports, {})
export const switchyard =
  ({ plugin = 'btp', ...options } = {}) =>
  (ports) =>
    startSwitchyard({ accounts: pair(plugin, ports), ...options })

const receiverIds = (count) => Array.from({ length: count - 1 }, (_, index) => `r${String(index).padStart(5, '0')}`)
const withAccounts =
  (count) =>
  ([alice, bob]) => {
    const plugin = join(import.meta.dirname, 'shared-link-plugin.js')
    const receivers = receiverIds(count).map((id) => [id, account(plugin, { link: listener(bob) })])
    return startSwitchyard({ accounts: { alice: account('btp', listener(alice)), ...Object.fromEntries(receivers) } })
  }

/** Runs the load against a fresh subject while `watch` measures, then checks the replies and the books. */
async function underLoad(start, load, watch) {
  const {
    destinations = ['test.connector.bob'],
    dataBytes = 64,
    inFlight = 256,
    rejectCode,
    expected = rejectCode ?? 'fulfilled',
  } = load
  try {
    const ports = [await freePort(), await freePort()]
    const subject = await start(ports)
    const [alice, bob] = await Promise.all(ports.map((port) => connect(port, TOKEN)))
    cleanUp(() => [alice, bob].forEach(({ socket }) => socket.destroy()))
    answerPackets(bob, rejectCode)
    if (subject.admin)
      await eventually(async () => Object.values((await subject.admin.get('/status')).connected).every(Boolean))

    const sender = new BtpSender(alice, { destinations, dataBytes, inFlight })
    const result = await watch(subject, sender.tally).finally(() => sender.stop())
    const { outcomes } = sender.tally
    assert.deepEqual(Object.keys(outcomes), [expected], JSON.stringify(outcomes))
    if (subject.admin) assert.equal((await subject.admin.balances()).alice, `${(outcomes.fulfilled ?? 0) * AMOUNT}`)
    return result
  } finally {
    await mochaHooks.afterEach()
  }
}

/** Takes the subjects in turn, round after round, so that a change in the machine's mood meets them all. */
export async function compare(title, subjects, load, settings) {
  const entries = Object.entries(subjects).filter(([name]) => new RegExp(settings.subject).test(name))
  const results = entries.map(() => [])
  for (let round = 0; round < settings.rounds; round++) {
    for (const [index, [, subject]] of entries.entries()) {
      const [start, ownLoad] = [subject].flat()
      results[index].push(
        await underLoad(start, { ...load, ...ownLoad }, (started, tally) => measure([started], tally, settings)),
      )
    }
  }
  const figures = Object.fromEntries(entries.map(([name], index) => [name, medians(results[index])]))
  printFigures(title, figures)
  return Object.assign((name, figure, of) => figures[name]?.[figure] / figures[of]?.[figure], { figures })
}

const US = 'Switchyard'
export const THEM = 'ilp-connector'

export const scenarios = {
  async fulfil(settings) {
    const viaPlugin = 'Switchyard on ilp-plugin-btp'
    const subjects = {
      [THEM]: reference,
      [US]: switchyard(),
      [viaPlugin]: switchyard({ plugin: 'ilp-plugin-btp' }),
      relay,
    }
    const ratio = await compare('Fulfilled, 256 in flight', subjects, {}, settings)
    printTarget('packets/s', ratio(US, 'perSecond', THEM), { atLeast: 6 })
    printTarget('packets per CPU-second', ratio(US, 'perCpuSecond', THEM), { atLeast: 10 })
    printTarget('p99', ratio(US, 'p99', THEM), { atMost: 1 / 3 })
    printTarget('peak memory', ratio(US, 'peakMb', THEM), { atMost: 1 })
    printTarget('packets/s on ilp-plugin-btp', ratio(viaPlugin, 'perSecond', THEM), { atLeast: 2 })
  },

  async reject(settings) {
    for (const [title, load] of [
      ['Rejected: no route', { destinations: ['test.nowhere'], expected: 'F02' }],
      ['Rejected: T02 from the receiver', { rejectCode: 'T02' }],
    ]) {
      const ratio = await compare(title, { [THEM]: reference, [US]: switchyard() }, load, settings)
      printTarget('packets/s', ratio(US, 'perSecond', THEM), { atLeast: 6 })
    }
  },

  async latency(settings) {
    const inMemory = 'Switchyard, memory store'
    const subjects = { [THEM]: reference, [inMemory]: switchyard({ store: 'memory' }), [US]: switchyard(), relay }
    const ratio = await compare('One packet in flight', subjects, { inFlight: 1 }, settings)
    printTarget('p50', ratio(inMemory, 'p50', THEM), { atMost: 1 })
  },

  async accounts(settings) {
    const to = (count) => ({ destinations: receiverIds(count).map((id) => `test.connector.${id}`) })
    const subjects = {
      '10 accounts': [withAccounts(10), to(10)],
      '10,000 accounts, 10 of them busy': [withAccounts(10_000), to(10)],
      '10,000 accounts, all busy': [withAccounts(10_000), to(10_000)],
    }
    const ratio = await compare('Number of accounts', subjects, {}, settings)
    for (const name of Object.keys(subjects).slice(1)) {
      printTarget(`CPU per packet, ${name}`, ratio('10 accounts', 'perCpuSecond', name), { atMost: 1.2 })
    }
  },

  async data(settings) {
    await compare(
      'Data of 32,767 bytes',
      { [THEM]: reference, [US]: switchyard(), relay },
      { dataBytes: 32_767 },
      settings,
    )
  },

  async memory() {
    const readings = await underLoad(switchyard(), {}, async (subject, tally) => {
      const results = []
      while (results.length < 12) results.push(await measure([subject], tally, { warmUp: 0, seconds: 10 }))
      return results
    })
    printTable(
      'Two minutes under load',
      ['seconds', ...readings.map((_, index) => `${10 * index + 10}`)],
      [['MB', ...readings.map(({ memoryMb }) => whole(memoryMb))]],
    )
    const [early, late] = [readings.slice(1, 4), readings.slice(-3)].map((part) =>
      median(part.map(({ memoryMb }) => memoryMb)),
    )
    printTarget('memory at the end over that at the start', late / early, { atMost: 1.05 })
  },
}
