// What one flooding account or stranger leaves to others: to two accounts that exchange packets, and to other callers.
import assert from 'node:assert/strict'
import { fork } from 'node:child_process'
import { once } from 'node:events'
import { connect as dial } from 'node:net'
import { join } from 'node:path'
import { certificate } from '../support/certificate.js'
import { SWITCHYARD } from '../support/processes.js'
import { cleanUp, freePort, mochaHooks, temporaryFolder } from '../support/resources.js'
import { eventually, sleep } from '../support/waiting.js'
import { answerPackets, BtpSender, connect } from './btp-load.js'
import { listener } from './btp.js'
import { FLOODS } from './floods.js'
import { callRepeatedly, response, serve, spspQuery } from './http-wire.js'
import { measure, medians } from './measure.js'
import { printTable, printTarget, whole } from './report.js'
import { account, startMeasured, startSwitchyard, TOKEN } from './subjects.js'
import { Tally } from './traffic.js'

const OTHERS_IN_FLIGHT = [256, 16]
/** The flood comes from 127.0.0.1. */
const OTHERS_ADDRESSES = ['127.0.0.2', '127.0.0.3', '127.0.0.4', '127.0.0.5']

async function startConnector() {
  const ports = {}
  for (const name of ['alice', 'bob', 'public', 'tls', 'health']) ports[name] = await freePort()
  const subject = await startSwitchyard({
    publicPort: ports.public,
    publicHost: '127.0.0.1',
    healthPort: ports.health,
    openPayments: { enabled: true },
    accounts: {
      alice: account('btp', listener(ports.alice)),
      bob: account('btp', listener(ports.bob)),
      secured: account('btp', {
        listener: { ...listener(ports.tls).listener, tls: certificate() },
        maxUnauthenticated: 1024,
      }),
      flooder: account('btp', { listener: { secret: TOKEN } }),
      crowd: account('mini-accounts', {}),
      poster: account('http', { incoming: { staticToken: TOKEN } }),
      sink: account('btp', { listener: { secret: TOKEN } }),
    },
  })
  await subject.admin.put('/wallets/shop', { assetCode: 'USD', assetScale: 9 })
  return { subject, ports }
}

async function sendPackets(inFlight) {
  const { subject, ports } = await startConnector()
  const [alice, bob] = await Promise.all([ports.alice, ports.bob].map((port) => connect(port, TOKEN)))
  cleanUp(() => [alice, bob].forEach(({ socket }) => socket.destroy()))
  answerPackets(bob)
  await eventually(async () => (await subject.admin.get('/status')).connected.bob)
  const sender = new BtpSender(alice, { destinations: ['test.connector.bob'], dataBytes: 64, inFlight })
  return { subject, ports, tally: sender.tally, expected: 'fulfilled', stop: () => sender.stop() }
}

function query(port, path, inFlight) {
  const [tally, connections] = [new Tally(), inFlight / OTHERS_ADDRESSES.length]
  const note = (head) => tally.add(head.split(' ')[1], 0)
  const stops = OTHERS_ADDRESSES.map((localAddress) =>
    callRepeatedly(port, spspQuery(path, port), { connections, localAddress }, note),
  )
  return { tally, expected: '200', stop: () => stops.forEach((stop) => stop()) }
}

async function queryWallet(inFlight) {
  const { subject, ports } = await startConnector()
  return { subject, ports, ...query(ports.public, '/shop', inFlight) }
}

async function queryVerifier(inFlight) {
  const port = await freePort()
  const details = { destination_account: 'test.shop', shared_secret: Buffer.alloc(32).toString('base64') }
  const reply = response(Buffer.from(JSON.stringify({ ...details, receipts_enabled: true })), 'application/spsp4+json')
  const receiver = await serve(() => reply)
  const subject = startMeasured(SWITCHYARD, ['receipt-verifier'], {
    PORT: port,
    RECEIPT_HOST: '127.0.0.1',
    RECEIPT_QUERIES_PER_SECOND: 100_000,
    CONNECTOR_ALLOW_PRIVATE_URLS: true,
    CONNECTOR_STORE_PATH: temporaryFolder(),
  })
  await eventually(() => fetch(`http://127.0.0.1:${port}`, { method: 'OPTIONS' }), 60_000)
  return { subject, ports: { verifier: port }, ...query(port, `/${encodeURIComponent(receiver)}`, inFlight) }
}

async function answersSoFar(flooder) {
  flooder.send('count')
  return { count: (await once(flooder, 'message'))[0], atMs: performance.now() }
}

/** The connections that a flood leaves behind are ahead of this one, and would slow the next measurement. */
async function lineHasGone(port) {
  const socket = dial(port, '127.0.0.1').on('error', () => undefined)
  await new Promise((resolve) => socket.end('no request').resume().once('close', resolve))
}

/** The others' rate without the flood and with it, in turns. */
async function underFlood({ target, name }, { subject, ports, tally, expected, stop }, { seconds, warmUp, rounds }) {
  const part = { warmUp: warmUp / rounds, seconds }
  const results = []
  await sleep(warmUp * 1000)
  while (results.length < rounds) {
    const alone = await measure([subject], tally, part)
    const flooder = fork(join(import.meta.dirname, 'flooder.js'), [target, name, ports[target]])
    cleanUp(() => flooder.kill('SIGKILL'))
    await once(flooder, 'message')
    const before = await answersSoFar(flooder)
    const flooded = await measure([subject], tally, part)
    const after = await answersSoFar(flooder)
    flooder.kill('SIGKILL')
    await lineHasGone(ports[target])
    results.push({
      share: flooded.perSecond / alone.perSecond,
      floodRate: (1000 * (after.count - before.count)) / (after.atMs - before.atMs),
    })
  }
  await stop()
  assert.deepEqual(Object.keys(tally.outcomes), [expected])
  return medians(results)
}

const floodsOn = (target, startOthers) => Object.keys(FLOODS[target]).map((name) => ({ target, name, startOthers }))

async function printShares(others, floods, settings) {
  const rows = []
  for (const flood of floods.filter(({ name }) => new RegExp(settings.subject).test(name))) {
    const results = []
    for (const inFlight of OTHERS_IN_FLIGHT) {
      const measured = flood.startOthers(inFlight).then((started) => underFlood(flood, started, settings))
      results.push(await measured.finally(() => mochaHooks.afterEach()))
    }
    rows.push({ name: flood.name, shares: results.map(({ share }) => share), floodRate: results[0].floodRate })
  }
  if (rows.length === 0) return
  printTable(
    `The share of ${others} that a flood leaves`,
    ['', ...OTHERS_IN_FLIGHT.map((count) => `${count} in flight`), 'flood answered/s'],
    rows.map(({ name, shares, floodRate }) => [name, ...shares.map((share) => share.toFixed(2)), whole(floodRate)]),
  )
  printTarget('the least share', Math.min(...rows.flatMap(({ shares }) => shares)), { atLeast: 0.5 })
}

export const scenarios = {
  flood(settings) {
    const floods = ['public', 'tls', 'health'].flatMap((target) => floodsOn(target, sendPackets))
    return printShares("other accounts' packets", floods, settings)
  },
  'flood-of-callers'(settings) {
    const onWallet = floodsOn('public', queryWallet).filter(({ name }) =>
      /SPSP|grant requests(, \d+,000|$)|hanging/.test(name),
    )
    return printShares("other callers' queries", [...onWallet, ...floodsOn('verifier', queryVerifier)], settings)
  },
}
