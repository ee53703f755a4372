// What one flooding account or stranger leaves to two other accounts, which exchange packets over BTP.
import assert from 'node:assert/strict'
import { fork } from 'node:child_process'
import { once } from 'node:events'
import { join } from 'node:path'
import { cleanUp, freePort, mochaHooks } from '../support/resources.js'
import { eventually, sleep } from '../support/waiting.js'
import { answerPackets, BtpSender, connect } from './btp-load.js'
import { listener } from './btp.js'
import { FLOODS } from './floods.js'
import { measure, medians } from './measure.js'
import { printTable, printTarget, whole } from './report.js'
import { account, startSwitchyard, TOKEN } from './subjects.js'

const OTHERS_IN_FLIGHT = [256, 16]

async function startConnector() {
  const [alicePort, bobPort, publicPort] = [await freePort(), await freePort(), await freePort()]
  const subject = await startSwitchyard({
    publicPort,
    publicHost: '127.0.0.1',
    openPayments: { enabled: true },
    accounts: {
      alice: account('btp', listener(alicePort)),
      bob: account('btp', listener(bobPort)),
      flooder: account('btp', { listener: { secret: TOKEN } }),
      poster: account('http', { incoming: { staticToken: TOKEN } }),
      sink: account('btp', { listener: { secret: TOKEN } }),
    },
  })
  await subject.admin.put('/wallets/shop', { assetCode: 'USD', assetScale: 9 })
  const [alice, bob] = await Promise.all([alicePort, bobPort].map((port) => connect(port, TOKEN)))
  cleanUp(() => [alice, bob].forEach(({ socket }) => socket.destroy()))
  answerPackets(bob)
  await eventually(async () => (await subject.admin.get('/status')).connected.bob)
  return { subject, alice, publicPort }
}

async function answersSoFar(flooder) {
  flooder.send('count')
  return { count: (await once(flooder, 'message'))[0], atMs: performance.now() }
}

/** The others' rate without the flood and with it, in turns. */
async function underFlood(name, inFlight, { seconds, warmUp, rounds }) {
  const { subject, alice, publicPort } = await startConnector()
  const sender = new BtpSender(alice, { destinations: ['test.connector.bob'], dataBytes: 64, inFlight })
  const part = { warmUp: warmUp / rounds, seconds: seconds / rounds }
  const results = []
  await sleep(warmUp * 1000)
  while (results.length < rounds) {
    const alone = await measure([subject], sender.tally, part)
    const flooder = fork(join(import.meta.dirname, 'flooder.js'), [name, publicPort])
    cleanUp(() => flooder.kill('SIGKILL'))
    await once(flooder, 'message')
    const before = await answersSoFar(flooder)
    const flooded = await measure([subject], sender.tally, part)
    const after = await answersSoFar(flooder)
    flooder.kill('SIGKILL')
    results.push({
      share: flooded.perSecond / alone.perSecond,
      floodRate: (1000 * (after.count - before.count)) / (after.atMs - before.atMs),
    })
  }
  await sender.stop()
  assert.deepEqual(Object.keys(sender.tally.outcomes), ['fulfilled'])
  return medians(results)
}

export const scenarios = {
  async flood(settings) {
    const rows = []
    for (const name of Object.keys(FLOODS).filter((flood) => new RegExp(settings.subject).test(flood))) {
      const results = []
      for (const inFlight of OTHERS_IN_FLIGHT)
        results.push(await underFlood(name, inFlight, settings).finally(() => mochaHooks.afterEach()))
      rows.push({ name, shares: results.map(({ share }) => share), floodRate: results[0].floodRate })
    }
    printTable(
      "The share of the others' throughput that a flood leaves",
      ['', ...OTHERS_IN_FLIGHT.map((count) => `${count} in flight`), 'flood answered/s'],
      rows.map(({ name, shares, floodRate }) => [name, ...shares.map((share) => share.toFixed(2)), whole(floodRate)]),
    )
    printTarget('the least share', Math.min(...rows.flatMap(({ shares }) => shares)), { atLeast: 0.5 })
  },
}
