// The toon connector's configuration, known by its `nodeId`, translated into ours. Nothing else knows its names.
import { z } from 'zod'
import { option, readText } from '../../kit/option-values.js'
import { type OptionFault, type OptionPath, parseOptions, readOptions, suggestSpelling } from '../../kit/options.js'
import { secretOption } from '../../kit/tokens.js'
import { accountSchema } from '../schema/account.js'
import { configSchema } from '../schema/index.js'
import { isMap, listOf, textThat } from '../schema/values.js'
import type { Source } from './source.js'

const DEFAULT_ASSET = { assetCode: 'USD', assetScale: 6 }
const DEFAULT_ADMIN_PORT = 8081

const passed = z.unknown().optional()
const port = option.integer(0, 65_535)
const name = textThat((text) => /^[\w~-]+(\.[\w~-]+)*$/.test(text), { expected: 'letters, digits and _ ~ -' })
const removed = (advice: string) => z.never({ error: advice }).optional()

/** A peer may also have any of our account options but these two, which it stands for. */
const ACCOUNT_OPTIONS = Object.keys(accountSchema.shape).filter((key) => key !== 'plugin' && key !== 'options')

export const PEER = option.object({
  ...Object.fromEntries(ACCOUNT_OPTIONS.map((key) => [key, passed])),
  id: name,
  url: textThat((text) => /^wss?:\/\/[^/@#]+(\/[^#]*)?$/.test(text) && URL.canParse(text), {
    expected: 'a ws:// or wss:// URL, with no user name or password',
  }).optional(),
  authToken: secretOption().refine((token) => token !== '', 'must not be empty.'),
})

const ADMIN_API = option.object({ enabled: passed, host: passed, port: passed, apiKey: passed, allowedIPs: passed })

const DELIVERY = z.looseObject({
  enabled: option.boolean().optional(),
  perHopNotification: option.boolean().optional(),
})

const TOON = option.object({
  ...Object.fromEntries(Object.keys(configSchema.shape).map((key) => [key, passed])),
  nodeId: name,
  btpServerPort: port.optional(),
  healthCheckPort: port.optional(),
  deploymentMode: option.choice(['embedded', 'standalone']).default('embedded'),
  assetCode: option.text().default(DEFAULT_ASSET.assetCode),
  assetScale: option.integer(0, 255).default(DEFAULT_ASSET.assetScale),
  peers: listOf(PEER).default([]),
  routes: listOf(option.object({ prefix: passed, nextHop: option.text(), priority: passed })).default([]),
  adminApi: ADMIN_API.prefault({}),
  localDelivery: DELIVERY.prefault({}),
  explorer: z.looseObject({}).prefault({}),
  transport: z.looseObject({}).optional(),
  security: option
    .object({
      allowedIPs: passed,
      rateLimit: option.object({ maxRequestsPerSecond: passed, burstSize: passed }).optional(),
    })
    .prefault({}),
  performance: passed,
  settlementInfra: removed('was replaced by chainProviders. Move its settings into an entry of that list.'),
})

type Toon = z.output<typeof TOON>

/** For the faults: where the toon connector keeps what we call by these names. */
const ORIGINS: Partial<Record<string, OptionPath>> = {
  publicPort: ['btpServerPort'],
  healthPort: ['healthCheckPort'],
  adminApi: ['adminApi', 'enabled'],
  adminApiHost: ['adminApi', 'host'],
  adminApiPort: ['adminApi', 'port'],
  adminApiKey: ['adminApi', 'apiKey'],
  adminApiAllowedIps: ['adminApi', 'allowedIPs'],
}

const LIMIT_NAMES: Partial<Record<string, string>> = { refillCount: 'maxRequestsPerSecond', capacity: 'burstSize' }

const mapIn = (value: unknown): Record<string, unknown> => (isMap(value) ? value : {})
const defined = (map: object): Record<string, unknown> =>
  Object.fromEntries(Object.entries(map).filter(([, value]) => value !== undefined))

export interface PeerTerms {
  /** The name that we give as we dial, by which a peer tells apart those who share a token. */
  readonly nodeId: string
  /** The account options of a peer that does not name its own. */
  readonly defaults: object
}

function accountFor(
  { id, url, authToken, ...own }: z.output<typeof PEER>,
  { nodeId, defaults }: PeerTerms,
  isListening: boolean,
): [string, object] {
  const dialling = url === undefined ? {} : { server: `btp+${url}`, btpAccount: nodeId, btpToken: authToken }
  const listening = isListening || url === undefined ? { listener: { secret: authToken } } : {}
  return [id, { relation: 'peer', ...defaults, ...defined(own), plugin: 'btp', options: { ...dialling, ...listening } }]
}

/** One peer, as `POST /admin/peers` takes it. */
export const accountForPeer = (peer: unknown, terms: PeerTerms, isListening: boolean): [id: string, account: object] =>
  accountFor(parseOptions(PEER, peer), terms, isListening)

/** Whether a route's `nextHop` stands for the node itself, unless a peer has that id. */
export const namesOurselves = (nextHop: string, { nodeId }: PeerTerms): boolean => [nodeId, 'local'].includes(nextHop)

function peerTermsOf({ nodeId, assetCode, assetScale, security: { rateLimit } }: Toon): PeerTerms {
  const bucket = rateLimit && defined({ refillCount: rateLimit.maxRequestsPerSecond, capacity: rateLimit.burstSize })
  return { nodeId, defaults: defined({ assetCode, assetScale, rateLimit: bucket }) }
}

function translate(toon: Toon, terms: PeerTerms, env: NodeJS.ProcessEnv): Record<string, unknown> {
  const { nodeId, assetCode, assetScale, adminApi, security, transport } = toon
  const given: Record<string, unknown> = toon
  const native = defined(Object.fromEntries(Object.keys(configSchema.shape).map((key) => [key, given[key]])))
  const ilpAddress = native.ilpAddress ?? `g.${nodeId}`
  const publicPort = toon.btpServerPort ?? native.publicPort

  const peers = toon.peers.map((peer) => accountFor(peer, terms, publicPort !== undefined))
  const accounts = { ...mapIn(native.accounts), ...Object.fromEntries(peers) }

  // There, `enabled` switches the HTTP handler alone, and a node can always take packets for itself.
  const { enabled, handlerUrl, perHopNotification, ...delivery } = toon.localDelivery
  const app = defined({
    assetCode,
    assetScale,
    transitNotices: perHopNotification,
    ...delivery,
    enabled: true,
    handlerUrl: enabled === false ? undefined : handlerUrl,
  })
  const appId = app.accountId ?? 'local'

  // Not one-to-one, which would trade at par with a peer that is added later in another asset.
  const isOneAsset = [app, ...Object.values(accounts)].every((account) => mapIn(account).assetCode === assetCode)
  const needsNoRates = isOneAsset && native.backend === undefined && env.CONNECTOR_BACKEND === undefined

  return defined({
    env: typeof ilpAddress === 'string' && /^\s*test\./.test(ilpAddress) ? 'test' : 'production',
    spread: 0,
    ...(needsNoRates && { backend: 'static', backendConfig: { rates: { [assetCode]: 1 } } }),
    ...native,
    ilpAddress,
    publicPort,
    healthPort: toon.healthCheckPort ?? native.healthPort,
    logLevel: native.logLevel === 'fatal' ? 'error' : native.logLevel,
    accounts,
    routes: toon.routes.map(({ prefix, nextHop, priority }) => {
      const isForApp = namesOurselves(nextHop, terms) && !Object.hasOwn(accounts, nextHop)
      return defined({ targetPrefix: prefix, peerId: isForApp ? appId : nextHop, priority })
    }),
    adminApi: adminApi.enabled ?? toon.deploymentMode === 'standalone',
    adminApiHost: adminApi.host ?? native.adminApiHost,
    adminApiPort: adminApi.port ?? native.adminApiPort ?? DEFAULT_ADMIN_PORT,
    // A key that was left empty has to stay a fault, so no `??` here.
    adminApiKey: 'apiKey' in adminApi ? adminApi.apiKey : native.adminApiKey,
    adminApiAllowedIps: adminApi.allowedIPs ?? security.allowedIPs ?? native.adminApiAllowedIps,
    localDelivery: app,
    explorer: { ...toon.explorer, ...(env.EXPLORER_PORT && { port: env.EXPLORER_PORT }) },
    transport: transport && defined({ ...transport, externalUrl: undefined }),
  })
}

/** What the translation would otherwise settle without a word. */
function* conflictsIn(toon: Toon): Iterable<OptionFault> {
  const accounts = (toon as Record<string, unknown>).accounts ?? {}
  if (!isMap(accounts)) yield { path: ['accounts'], message: 'must be a map.' }

  const isListening = (toon.btpServerPort ?? (toon as Record<string, unknown>).publicPort) !== undefined
  const ids = new Set(Object.keys(mapIn(accounts)))
  for (const [index, { id, url }] of toon.peers.entries()) {
    if (ids.has(id)) yield { path: ['peers', index, 'id'], message: 'is that of another peer or account.' }
    if (id === (toon.localDelivery.accountId ?? 'local'))
      yield { path: ['peers', index, 'id'], message: "is that of the app's account. Set localDelivery.accountId." }
    if (url === undefined && !isListening)
      yield { path: ['peers', index, 'url'], message: 'is required, unless btpServerPort is set.' }
    ids.add(id)
  }
}

function* warningsAbout({ performance, healthCheckPort, localDelivery }: Toon): Iterable<OptionFault> {
  if (performance !== undefined) yield { path: ['performance'], message: 'has no effect here.' }

  const handler = localDelivery.enabled === false ? null : URL.parse(readText(localDelivery.handlerUrl) ?? '')
  if (/^(localhost|127\.0\.0\.1|\[::1\])$/.test(handler?.hostname ?? '') && handler?.port === String(healthCheckPort))
    yield {
      path: ['localDelivery', 'handlerUrl'],
      message: 'has the port of healthCheckPort, so no app can listen there.',
    }
}

function originOf(path: OptionPath, toon: Toon): OptionPath {
  const [top = '', second, ...rest] = path
  const peerIndex = top === 'accounts' ? toon.peers.findIndex(({ id }) => id === second) : -1
  const limit = rest[0] === 'rateLimit' && toon.security.rateLimit && LIMIT_NAMES[String(rest[1])]
  if (limit && peerIndex >= 0 && mapIn(toon.peers[peerIndex]).rateLimit === undefined)
    return ['security', 'rateLimit', limit]
  if (peerIndex >= 0) return ['peers', peerIndex, ...(rest[0] === 'options' ? ['url'] : rest)]
  if (top === 'adminApiAllowedIps' && toon.adminApi.allowedIPs === undefined && toon.security.allowedIPs !== undefined)
    return ['security', 'allowedIPs', ...path.slice(1)]
  if (top === 'routes')
    return path.map((key) => (key === 'targetPrefix' ? 'prefix' : key === 'peerId' ? 'nextHop' : key))
  return [...(ORIGINS[top] ?? [top]), ...path.slice(1)]
}

export interface Translated extends Source {
  readonly warnings: string[]
  readonly isBroken: boolean
  readonly peerTerms?: PeerTerms
}

/** The same options under our names, if they are the toon connector's. Faults still point to what was written. */
export function fromToon(source: Source, env: NodeJS.ProcessEnv): Translated {
  const given = mapIn(source.options)
  const isToon = Object.keys(given).some(
    (key) => key === 'btpServerPort' || key === 'settlementInfra' || suggestSpelling(key, ['nodeId']) !== '',
  )
  if (!isToon) return { ...source, warnings: [], isBroken: false }

  const result = readOptions(TOON, given)
  if (result.faults) return { ...source, faults: [...source.faults, ...result.faults], warnings: [], isBroken: true }

  const toon = result.value
  const peerTerms = peerTermsOf(toon)
  const faults = [...source.faults, ...conflictsIn(toon)]
  return {
    options: translate(toon, peerTerms, env),
    faults,
    describe: ({ path, message }) => source.describe({ path: originOf(path, toon), message }),
    warnings: [...warningsAbout(toon)].map(source.describe),
    isBroken: faults.length > 0,
    peerTerms,
  }
}
