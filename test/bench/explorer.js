// What watching costs: one connector under BTP load, measured in turn with and without open explorer pages.
import assert from 'node:assert/strict'
import { once } from 'node:events'
import { get } from 'node:http'
import { cleanUp, freePort, mochaHooks } from '../support/resources.js'
import { eventually } from '../support/waiting.js'
import { answerPackets, BtpSender, connect } from './btp-load.js'
import { measure, medians } from './measure.js'
import { printFigures, printTarget } from './report.js'
import { account, startSwitchyard, TOKEN } from './subjects.js'

const NOBODY = 'nobody watching'
const ONE = 'one watcher'
const PAGES = { [NOBODY]: 0, [ONE]: 1, '16 watchers': 16 }
const POLLED = ['/health', '/explorer/alerts?limit=0', '/explorer/accounts?order=usage&limit=4']

/** Asks for all that the overview does. Gives the function that closes it, and checks that it saw packets. */
async function openPage(admin) {
  const [events] = await once(get(`${admin.url}/explorer/events`, { agent: false }), 'response')
  assert.equal(events.statusCode, 200)
  let sawPackets = false
  events.on('data', (chunk) => (sawPackets ||= chunk.includes('"destination"')))
  let polling
  const timer = setInterval(() => (polling = Promise.all(POLLED.map(admin.get))), 2000)

  return async () => {
    clearInterval(timer)
    await polling
    await eventually(() => sawPackets)
    events.destroy()
  }
}

async function startLoaded() {
  const ports = [await freePort(), await freePort()]
  const [alice, bob] = ports.map((port) => account('btp', { listener: { port, secret: TOKEN, host: '127.0.0.1' } }))
  const subject = await startSwitchyard({ accounts: { alice, bob }, explorer: { enabled: true } })
  const [sending, receiving] = await Promise.all(ports.map((port) => connect(port, TOKEN)))
  cleanUp(() => [sending, receiving].forEach(({ socket }) => socket.destroy()))
  answerPackets(receiving)
  await eventually(async () => Object.values((await subject.admin.get('/status')).connected).every(Boolean))

  const sender = new BtpSender(sending, { destinations: ['test.connector.bob'], dataBytes: 64, inFlight: 256 })
  cleanUp(() => sender.stop())
  return { subject, tally: sender.tally }
}

export const scenarios = {
  async explorer(settings) {
    const names = Object.keys(PAGES).filter((name) => new RegExp(settings.subject).test(name))
    const results = names.map(() => [])
    try {
      const { subject, tally } = await startLoaded()
      // Discarded: a cold start would count against the first row, and flatter the watchers.
      await measure([subject], tally, settings)
      for (let round = 0; round < settings.rounds; round++) {
        for (const [index, name] of names.entries()) {
          const closers = await Promise.all(Array.from({ length: PAGES[name] }, () => openPage(subject.admin)))
          results[index].push(await measure([subject], tally, settings))
          await Promise.all(closers.map((close) => close()))
        }
      }
      assert.deepEqual(Object.keys(tally.outcomes), ['fulfilled'])
    } finally {
      await mochaHooks.afterEach()
    }

    const figures = Object.fromEntries(names.map((name, index) => [name, medians(results[index])]))
    const ratio = (figure) => figures[ONE]?.[figure] / figures[NOBODY]?.[figure]
    printFigures('The explorer, 256 packets in flight', figures)
    printTarget('packets/s with a watcher', ratio('perSecond'), { atLeast: 0.9 })
    printTarget('packets per CPU-second with a watcher', ratio('perCpuSecond'), { atLeast: 0.9 })
  },
}
