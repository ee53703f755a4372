import assert from 'node:assert/strict'
import { EventEmitter, once } from 'node:events'
import { createServer } from 'node:http'
import { setTimeout as sleep } from 'node:timers/promises'
import { format } from 'node:util'
import { DIRECT } from '#built/src/kit/transport.js'

export const asset = (assetCode, assetScale = 2) => ({ assetCode, assetScale })

/** What the connector gives a backend. Each starting account is named after its asset. */
export function createServices(...assetCodes) {
  const infos = new Map(assetCodes.map((assetCode) => [assetCode, asset(assetCode)]))
  const accounts = Object.assign(new EventEmitter(), { getAccountIds: () => [...infos.keys()] })
  const logged = []
  const record = (...parameters) => logged.push(format(...parameters))
  const services = {
    accounts,
    logged,
    changes: 0,
    transport: DIRECT,
    log: { error: record, warn: record, info: record, debug: record, trace: record },
    ratesChanged: () => services.changes++,
    getInfo(accountId) {
      if (!infos.has(accountId)) throw new Error(`unknown account id. accountId=${accountId}`)
      return infos.get(accountId)
    },
    add(accountId, info = asset(accountId)) {
      infos.set(accountId, info)
      accounts.emit('add', accountId)
    },
    remove(accountId) {
      infos.delete(accountId)
      accounts.emit('remove', accountId)
    },
  }
  return services
}

/** Servers and backends that end with each test of the calling suite. */
export function useFixtures() {
  const cleanUps = []
  afterEach(async () => {
    while (cleanUps.length > 0) await cleanUps.pop()()
  })

  function create(Backend, options, ...assetCodes) {
    const services = createServices(...assetCodes)
    const backend = new Backend(options, services)
    cleanUps.push(() => backend.disconnect())
    return { backend, services }
  }

  async function connect(...parameters) {
    const created = create(...parameters)
    await created.backend.connect()
    return created
  }

  /** A loopback server. Its `reply` is text, a value to send as JSON, or a request listener. */
  async function serve(reply) {
    const standIn = { reply, requests: [], openSockets: 0 }
    const server = createServer((request, response) => {
      standIn.requests.push({ query: new URL(request.url, standIn.url).searchParams, headers: request.headers })
      if (typeof standIn.reply === 'function') standIn.reply(request, response)
      else response.end(typeof standIn.reply === 'string' ? standIn.reply : JSON.stringify(standIn.reply))
    })
    server.on('connection', (socket) => {
      standIn.openSockets++
      socket.on('close', () => standIn.openSockets--)
    })
    await once(server.listen(0, '127.0.0.1'), 'listening')
    cleanUps.push(() => server.close().closeAllConnections())
    return Object.assign(standIn, { url: `http://127.0.0.1:${server.address().port}/` })
  }

  return { create, connect, serve }
}

export const status = (code, headers) => (_request, response) => response.writeHead(code, headers).end()

export function ecbXml(rates, date = '2019-03-01') {
  const cubes = Object.entries(rates).map(([currency, rate]) => `<Cube currency='${currency}' rate='${rate}'/>`)
  return `<?xml version="1.0" encoding="UTF-8"?>
    <gesmes:Envelope xmlns:gesmes="http://www.gesmes.org/xml/2002-08-01">
      <Cube><Cube${date ? ` time='${date}'` : ''}>${cubes.join('')}</Cube></Cube>
    </gesmes:Envelope>`
}

export const krakenTicker = (bid, ask) => ({
  error: [],
  result: { XXRPZEUR: { a: [ask, '1', '1.000'], b: [bid, '1', '1.000'], c: [bid, '5'] } },
})

/** What 1,000 units become, or the code of the refusal. */
export function convert(backend, from, to) {
  const quote = backend.quote(asset(from), asset(to))
  return quote.code ?? quote.rate.convert(1000n)
}

export function faultPaths(action) {
  try {
    action()
  } catch (error) {
    assert.equal(error.name, 'InvalidOptionsError', error.stack)
    return error.faults.map(({ path }) => path.join('.'))
  }
  return []
}

export async function until(condition) {
  for (let tries = 0; !condition(); tries++) {
    assert.ok(tries < 2000, `never came true: ${condition}`)
    await sleep(5)
  }
}

/** Waits for a fetch that began after this call to end. */
export async function nextFetch(services) {
  const { changes } = services
  await until(() => services.changes >= changes + 2)
}

/** Long enough for several fetches at the tests' intervals, where a test expects none. */
export const pause = () => sleep(60)
