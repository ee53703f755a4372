// ILP over HTTP through one connector or several, and many idle clients on one port.
import assert from 'node:assert/strict'
import { cleanUp, freePort, mochaHooks } from '../support/resources.js'
import { eventually, sleep } from '../support/waiting.js'
import { plainPackets, plainReceiver } from './http-receivers.js'
import { HttpSender } from './http-sender.js'
import { topologies } from './http-topologies.js'
import { LeanClient } from './lean-client.js'
import { measure, medians } from './measure.js'
import { printFigures, printTable, printTarget, whole } from './report.js'
import { account, startReference, startSwitchyard, TOKEN } from './subjects.js'
import { AMOUNT } from './traffic.js'

const US = 'Switchyard'
const THEM = 'ilp-connector'
const PATH = '/accounts/ingress/ilp'
const CLIENTS = 10_000
const CLIENTS_AT_ONCE = 200

const chosen = (named, { subject }) => Object.entries(named).filter(([name]) => new RegExp(subject).test(name))
const thenCleanUp = (run) => run().finally(() => mochaHooks.afterEach())

async function whenConnected({ admin }) {
  await eventually(async () => Object.values((await admin.get('/status')).connected).every(Boolean))
}

/** Runs one load, whose every reply must be `expected`. The figures are medians over `parts` of the time. */
async function underLoad(connectors, load, expected, settings, parts = 1) {
  const sender = new HttpSender({ path: PATH, token: TOKEN, ...load }, settings)
  const results = []
  try {
    await sleep(1000 * (settings.rampUp + settings.warmUp))
    while (results.length < parts)
      results.push(await measure(connectors, sender.tally, { warmUp: 0, seconds: settings.seconds / parts }))
  } finally {
    await sender.stop()
  }
  const { outcomes } = sender.tally
  assert.deepEqual(Object.keys(outcomes), [expected], JSON.stringify(outcomes))
  return { figures: medians(results), count: outcomes[expected] }
}

async function checkIngress({ admin }, fulfilled) {
  assert.equal((await admin.balances()).ingress, `${fulfilled * AMOUNT}`)
}

async function runTopology(start, settings) {
  const { connectors, packets, checkNeighbours } = await start()
  await Promise.all(connectors.map(whenConnected))
  const run = (load, expected) =>
    underLoad(connectors, { port: connectors[0].port, ...load }, expected, settings, settings.rounds)
  const rejectCode = Object.keys(packets).find((outcome) => outcome !== 'fulfilled')

  const fulfilled = await run({ packets: packets.fulfilled }, 'fulfilled')
  const rejected = await run({ packets: packets[rejectCode] }, rejectCode)
  const unauthenticated = await run({ packets: packets.fulfilled, token: 'wrong' }, '401')

  await checkIngress(connectors[0], fulfilled.count)
  await checkNeighbours()
  for (const { admin } of connectors) {
    const totals = Object.values((await admin.get('/ledger')).assets).map(({ total }) => total)
    assert.deepEqual(new Set(totals), new Set(['0']))
  }
  return { fulfilled: fulfilled.figures, rejected: rejected.figures, unauthenticated: unauthenticated.figures }
}

const SUBJECTS = {
  [THEM](port, url, otherPort) {
    // The plugin has no option for a host, but hands `port` to `listen` as it is.
    const link = (port) =>
      account('ilp-plugin-http', {
        incoming: { port: { port, host: '127.0.0.1' }, staticToken: TOKEN },
        outgoing: { url, staticToken: TOKEN, name: 'connector' },
      })
    return startReference({ accounts: { ingress: link(port), bob: link(otherPort) } })
  },

  [US]: (port, url) =>
    startSwitchyard({
      publicPort: port,
      publicHost: '127.0.0.1',
      accounts: {
        ingress: account('http', { incoming: { staticToken: TOKEN } }),
        bob: account('http', { outgoing: { url, staticToken: TOKEN } }),
      },
    }),
}

async function runSubject(start, settings) {
  const [port, receiver] = [await freePort(), await plainReceiver()]
  const subject = await start(port, receiver.url, await freePort())
  await whenConnected(subject)
  const load = { port, packets: plainPackets('test.connector.bob') }
  const { figures, count } = await underLoad([subject], load, 'fulfilled', settings)
  await checkIngress(subject, count)
  // ilp-connector books a packet that it recognises from the rotation without sending it on.
  if (start === SUBJECTS[US]) assert.equal((await subject.admin.balances()).bob, `${-receiver.received}`)
  return figures
}

async function holdClients({ seconds }) {
  const port = await freePort()
  const accounts = { clients: account('mini-accounts', {}) }
  const subject = await startSwitchyard({ publicPort: port, publicHost: '127.0.0.1', accounts })
  await whenConnected(subject)
  const before = await subject.probe()

  const clients = []
  cleanUp(() => clients.forEach(({ socket }) => socket.destroy()))
  const connect = (_, index) => LeanClient.connect(port, `client-${clients.length + index}`, '/accounts/clients/btp')
  while (clients.length < CLIENTS)
    clients.push(...(await Promise.all(Array.from({ length: CLIENTS_AT_ONCE }, connect))))
  await sleep(seconds * 1000)
  const after = await subject.probe()
  assert.equal(clients.filter(({ socket }) => !socket.destroyed).length, CLIENTS)
  return [before.memoryBytes, after.memoryBytes, after.peakMemoryBytes].map((bytes) => bytes / 2 ** 20)
}

export const scenarios = {
  /** A topology is started once, so its rounds are parts of one measurement. */
  async topologies(settings) {
    for (const [name, start] of chosen(topologies, settings))
      printFigures(`${name}, ${settings.concurrency} in flight`, await thenCleanUp(() => runTopology(start, settings)))
  },

  async http(settings) {
    const results = chosen(SUBJECTS, settings).map(([name, start]) => ({ name, start, rounds: [] }))
    for (let round = 0; round < settings.rounds; round++)
      for (const { start, rounds } of results) rounds.push(await thenCleanUp(() => runSubject(start, settings)))
    const figures = Object.fromEntries(results.map(({ name, rounds }) => [name, medians(rounds)]))
    printFigures(`HTTP to HTTP, ${settings.concurrency} in flight`, figures)
    printTarget('packets/s', figures[US]?.perSecond / figures[THEM]?.perSecond, { atLeast: 4 })
  },

  async clients(settings) {
    const megabytes = await thenCleanUp(() => holdClients(settings))
    printTable(
      `${whole(CLIENTS)} idle BTP clients`,
      ['', 'before', 'connected', 'peak'],
      [['MB', ...megabytes.map(whole)]],
    )
    printTarget('peak MB', megabytes[2], { atMost: 400 })
  },
}
