// Finds what a running product listens on and answers to, with no help from the table.
import { once } from 'node:events'
import { readdirSync, readFileSync } from 'node:fs'
import http from 'node:http'
import net from 'node:net'
import { join } from 'node:path'
import { text } from 'node:stream/consumers'
import fc from 'fast-check'
import Koa from 'koa'

const BUILD = join(import.meta.dirname, '../../dist')
const METHODS = ['GET', 'POST', 'PUT', 'PATCH', 'DELETE', 'OPTIONS']
const NO_SUCH_ROUTE = [404, 405, 426]
const UPGRADE = {
  connection: 'upgrade',
  upgrade: 'websocket',
  'sec-websocket-version': '13',
  'sec-websocket-key': Buffer.alloc(16).toString('base64'),
}

/** Gives the result of the work, and the `this` of each call that was made to the method meanwhile. */
async function callersOf(prototype, name, work) {
  const [original, callers] = [prototype[name], new Set()]
  prototype[name] = function (...parameters) {
    callers.add(this)
    return original.apply(this, parameters)
  }
  try {
    return [await work(), [...callers]]
  } finally {
    prototype[name] = original
  }
}

/** Gives what `start` gives, and every server that it has left listening. */
export async function watchListeners(start) {
  const [started, servers] = await callersOf(net.Server.prototype, 'listen', start)
  return [started, servers.filter(({ listening }) => listening)]
}

/** Every path that the built code spells out, and samples of each regular expression that starts like a path. */
export function pathsInTheCode() {
  const code = readdirSync(BUILD, { recursive: true })
    .filter((file) => file.endsWith('.js') && !/^src\/(cli|explorer\/page)\//.test(file))
    .map((file) => readFileSync(join(BUILD, file), 'utf8'))
    .join('\n')
  const spelt = code.match(/(?<=['"`}])\/[\w.~/:*-]*(?=['"`$?])/g).map((path) => path.replace(/[:*]\w*/g, 'any'))
  const sampled = code
    .match(/(?<=\/)\^[(?:]*\\\/(?:\\.|\[[^\]]*\]|[^/\n])*/g)
    .flatMap((source) => fc.sample(fc.stringMatching(new RegExp(source), { size: 'xsmall' }), { numRuns: 12, seed: 1 }))
    .map((sample) => sample.replace(/\?.*/, ''))
    .filter((path) => /^[\w.~/-]+$/.test(path))
  return [...new Set([...spelt, ...sampled].map((path) => path.replace(/(?<=.)\/+$/, '')))]
}

function prober(server, headers) {
  const agent = new http.Agent({ keepAlive: true, maxSockets: 8 })
  const { port } = server.address()
  async function ask(method, path) {
    const kind = method === 'UPGRADE' ? { headers: { ...headers, ...UPGRADE } } : { method, headers }
    const request = http.request({ host: '127.0.0.1', port, path, agent, ...kind }).end()
    const [response, socket] = await Promise.race([once(request, 'response'), once(request, 'upgrade')])
    socket?.destroy()
    return { status: response.statusCode, body: socket ? '' : await text(response) }
  }
  return { ask, close: () => agent.destroy() }
}

/**
 * A listener's routes, as `METHOD /path`. Those of a router are `declared`. Those that are matched by hand, before
 * Koa or on upgrade, are `probed`: by asking for each of `paths`, and for each below whatever that finds. `/*` stands for
 * an answer that a made-up path gets too. `headers` pass a guard that stands before all routes.
 */
export async function routesOf(server, paths, headers) {
  if (!(server instanceof http.Server)) return { declared: [], probed: ['CONNECT /*'] }
  const { ask, close } = prober(server, headers)
  const [unrouted, apps] = await callersOf(Koa.prototype, 'handleRequest', () => ask('PROPFIND', '/made-up'))
  const layers = apps.flatMap(({ middleware }) => middleware.flatMap(({ router }) => router?.stack ?? []))
  const declared = new Set(
    layers.flatMap(({ methods, path }) => methods.filter((one) => one !== 'HEAD').map((method) => `${method} ${path}`)),
  )
  const probed = new Set(NO_SUCH_ROUTE.includes(unrouted.status) ? [] : ['ANY /*'])

  const isSame = (one, other) => one.status === other.status && one.body === other.body
  async function probe(method, path) {
    if (layers.some((layer) => layer.methods.includes(method) && layer.match(path))) return
    const answer = await ask(method, path)
    if (isSame(answer, unrouted) || answer.status === 405 || (answer.status === 404 && answer.body === '')) return
    const isForAnyPath = isSame(answer, await ask(method, path.replace(/[^/]+|(?<=\/)$/g, 'made-up')))
    probed.add(`${method} ${isForAnyPath ? '/*' : path}`)
    return !isForAnyPath && answer.status === 200
  }

  const methods = server.listenerCount('upgrade') > 0 ? [...METHODS, 'UPGRADE'] : METHODS
  async function probeBelow(base) {
    const documents = []
    for (const path of paths.map((path) => base + path).filter((path) => path !== `${base}/` || base === ''))
      if ((await Promise.all(methods.map((method) => probe(method, path)))).includes(true)) documents.push(path)
    return documents
  }
  try {
    for (const document of await probeBelow('')) await probeBelow(document)
  } finally {
    close()
  }
  return { declared: [...declared], probed: [...probed] }
}
