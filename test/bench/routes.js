// A large table through one connector: feeder ─► connector ─► listener, while packets trickle from carol to dave.
import assert from 'node:assert/strict'
import { btpLink, btpPeer } from '../support/btp.js'
import { cleanUp, mochaHooks } from '../support/resources.js'
import { eventually, sleep } from '../support/waiting.js'
import { BtpSender, connect } from './btp-load.js'
import { measure, median, medians } from './measure.js'
import { printTable, printTarget, whole } from './report.js'
import { prefixAt, RoutePeer, updatesFor } from './routes-peer.js'
import { account, startSwitchyard, TOKEN } from './subjects.js'

const [SMALL, LARGE, HUGE] = [1000, 100_000, 1_000_000]
const PATIENCE_MS = 600_000
const WARM_UP_PACKETS = 200
const TRICKLE_PAUSE_MS = 5
const TURNS_UNDER_LOAD = 5

async function startNetwork(count) {
  const peer = { relation: 'peer', routePolicy: { maxPrefixes: count } }
  const [links, accounts] = [{}, {}]
  for (const [id, more] of Object.entries({ feeder: peer, listener: peer, alice: {}, carol: {}, dave: {} })) {
    links[id] = await btpLink(TOKEN)
    accounts[id] = account('btp', links[id].listening, more)
  }
  const [subject, feeder, listener, alice, carol, dave] = await Promise.all([
    startSwitchyard({ accounts }),
    RoutePeer.connect(links.feeder.port),
    RoutePeer.connect(links.listener.port),
    connect(links.alice.port, TOKEN),
    btpPeer(links.carol.dialling),
    btpPeer(links.dave.dialling),
  ])
  cleanUp(() => alice.socket.destroy())
  await Promise.all([carol.connect(), dave.connect(), listener.listen()])
  await eventually(async () => listener.announced === 1 && (await trickleOne(carol)) === 'fulfilled')
  for (let packet = 0; packet < WARM_UP_PACKETS; packet++) await trickleOne(carol)
  return { subject, feeder, listener, alice, carol }
}

const trickleOne = async (carol) => (await carol.send({ destination: 'test.connector.dave' })).outcome

/** How long it takes to come true, and the longest that a packet takes meanwhile. */
async function timeUntil(isDone, carol) {
  const startedAtMs = performance.now()
  let stallMs = 0
  do {
    const sentAtMs = performance.now()
    assert.equal(await trickleOne(carol), 'fulfilled')
    stallMs = Math.max(stallMs, performance.now() - sentAtMs)
    assert.ok(sentAtMs - startedAtMs < PATIENCE_MS, `never came true: ${isDone}`)
    await sleep(TRICKLE_PAUSE_MS)
  } while (!isDone())
  return [(performance.now() - startedAtMs) / 1000, stallMs]
}

/** The CPU time of a packet that takes a learned route. */
async function microsecondsPerPacket({ subject, alice, count }, settings) {
  const destinations = Array.from({ length: SMALL }, (_, index) => `${prefixAt((index * count) / SMALL)}.user`)
  const sender = new BtpSender(alice, { destinations, dataBytes: 64, inFlight: 256 })
  const { perCpuSecond } = await measure([subject], sender.tally, settings).finally(() => sender.stop())
  assert.deepEqual(Object.keys(sender.tally.outcomes), ['fulfilled'])
  return 1e6 / perCpuSecond
}

async function passOn(count, updates) {
  const network = await startNetwork(count)
  const { subject, feeder, listener, carol } = network
  const [[seconds, stallMs]] = await Promise.all([
    timeUntil(() => listener.announced > count, carol),
    feeder.feed(updates),
  ])
  return { ...network, count, seconds, stallMs, peakMb: (await subject.probe()).peakMemoryBytes / 2 ** 20, costs: [] }
}

async function withdraw({ feeder, listener, carol, count, seconds, peakMb, stallMs, costs }) {
  feeder.client.socket.destroy()
  const [dropSeconds, dropStallMs] = await timeUntil(() => listener.withdrawn >= count, carol)
  return { seconds, peakMb, stallMs, dropSeconds, dropStallMs, packetCost: median(costs) }
}

/** The tables take turns under load, so that a change in the machine's speed falls on all of them. */
async function round(updatesByCount, { warmUp, seconds }) {
  const [networks, results] = [[], []]
  for (const [count, updates] of updatesByCount) networks.push(await passOn(count, updates))
  const part = { warmUp: warmUp / TURNS_UNDER_LOAD, seconds: seconds / TURNS_UNDER_LOAD }
  for (let turn = 0; turn < TURNS_UNDER_LOAD; turn++)
    for (const network of networks) network.costs.push(await microsecondsPerPacket(network, part))
  for (const network of networks) results.push(await withdraw(network))
  return results
}

export const scenarios = {
  async routes(settings) {
    const counts = [SMALL, LARGE, HUGE].filter((count) => new RegExp(settings.subject).test(`${whole(count)} routes`))
    const [updatesByCount, rounds] = [new Map(counts.map((count) => [count, updatesFor(count)])), []]
    while (rounds.length < settings.rounds)
      rounds.push(await round(updatesByCount, settings).finally(() => mochaHooks.afterEach()))
    const figures = new Map(counts.map((count, index) => [count, medians(rounds.map((results) => results[index]))]))

    printTable(
      'Routes from one peer to another',
      ['', 'passed on, s', 'peak MB', 'stall ms', 'withdrawn, s', 'stall then, ms', 'CPU µs per packet'],
      [...figures].map(([count, row]) => [
        `${whole(count)} routes`,
        ...Object.values(row).map((value) => value.toFixed(1)),
      ]),
    )
    const of = (count, name) => figures.get(count)?.[name] ?? NaN
    printTarget('seconds to pass on 100,000 routes', of(LARGE, 'seconds'), { atMost: 10 })
    printTarget('peak MB', of(LARGE, 'peakMb'), { atMost: 300 })
    printTarget('longest stall, ms', Math.max(of(LARGE, 'stallMs'), of(LARGE, 'dropStallMs')), { atMost: 100 })
    for (const count of [LARGE, HUGE]) {
      const growth = of(count, 'packetCost') / of(SMALL, 'packetCost')
      printTarget(`CPU per packet, ${whole(count)} routes over 1,000`, growth, { atMost: 1.2 })
    }
    for (const name of ['seconds', 'peakMb'])
      printTarget(`${name}, 1,000,000 routes over 100,000`, of(HUGE, name) / of(LARGE, name), { atMost: 12 })
  },
}
