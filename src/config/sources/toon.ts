// The toon connector's configuration, known by its `nodeId`, translated into ours. Nothing else knows its names.
import { z } from 'zod'
import {
  option,
  type OptionFault,
  type OptionPath,
  parseOptions,
  readOptions,
  suggestSpelling,
} from '../../kit/options.js'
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

const PEER = option.object({
  ...Object.fromEntries(ACCOUNT_OPTIONS.map((key) => [key, passed])),
  id: name,
  url: textThat((text) => /^wss?:\/\//.test(text) && URL.canParse(text), {
    expected: 'a ws:// or wss:// URL',
  }).optional(),
  authToken: secretOption().refine((token) => token !== '', 'must not be empty.'),
  chain: removed('is not supported by this release.'),
})

const ADMIN_API = option.object({ enabled: passed, host: passed, port: passed, apiKey: passed, allowedIPs: passed })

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
  security: option
    .object({
      allowedIPs: passed,
      rateLimit: option.object({ maxRequestsPerSecond: passed, burstSize: passed }).optional(),
    })
    .prefault({}),
  performance: passed,
  chainProviders: removed('is not supported by this release.'),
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

const mapIn = (value: unknown): Record<string, unknown> => (isMap(value) ? value : {})
const defined = (map: object): Record<string, unknown> =>
  Object.fromEntries(Object.entries(map).filter(([, value]) => value !== undefined))

export interface PeerContext {
  /** The name that we give as we dial, by which a peer tells apart those who share a token. */
  readonly nodeId: string
  readonly isListening: boolean
  readonly defaults: object
}

function accountFor(
  { id, url, authToken, ...own }: z.output<typeof PEER>,
  { nodeId, isListening, defaults }: PeerContext,
): [string, object] {
  const dialling = url === undefined ? {} : { server: `btp+${url}`, btpAccount: nodeId, btpToken: authToken }
  const listening = isListening || url === undefined ? { listener: { secret: authToken } } : {}
  return [id, { relation: 'peer', ...defaults, ...defined(own), plugin: 'btp', options: { ...dialling, ...listening } }]
}

/** One peer, as `POST /admin/peers` takes it. */
export const accountForPeer = (peer: unknown, context: PeerContext): [id: string, account: object] =>
  accountFor(parseOptions(PEER, peer), context)

function translate(toon: Toon, env: NodeJS.ProcessEnv): Record<string, unknown> {
  const { nodeId, assetCode, assetScale, adminApi, security } = toon
  const given: Record<string, unknown> = toon
  const native = defined(Object.fromEntries(Object.keys(configSchema.shape).map((key) => [key, given[key]])))
  const ilpAddress = native.ilpAddress ?? `g.${nodeId}`
  const publicPort = toon.btpServerPort ?? native.publicPort

  const { maxRequestsPerSecond: refillCount, burstSize: capacity } = security.rateLimit ?? {}
  const defaults = defined({
    assetCode,
    assetScale,
    rateLimit: security.rateLimit && defined({ refillCount, capacity }),
  })
  const peers = toon.peers.map((peer) => accountFor(peer, { nodeId, isListening: publicPort !== undefined, defaults }))
  const isOneAsset =
    native.accounts === undefined && peers.every(([, account]) => mapIn(account).assetCode === assetCode)

  const { perHopNotification, ...delivery } = mapIn(native.localDelivery)
  const transport = mapIn(native.transport)
  const appId = delivery.accountId ?? 'local'
  const isOurselves = (nextHop: string): boolean =>
    [nodeId, 'local'].includes(nextHop) && !peers.some(([id]) => id === nextHop)

  return defined({
    env: typeof ilpAddress === 'string' && ilpAddress.startsWith('test') ? 'test' : 'production',
    spread: 0,
    backend: isOneAsset ? 'one-to-one' : undefined,
    ...native,
    ilpAddress,
    publicPort,
    healthPort: toon.healthCheckPort ?? native.healthPort,
    logLevel: native.logLevel === 'fatal' ? 'error' : native.logLevel,
    accounts: { ...mapIn(native.accounts), ...Object.fromEntries(peers) },
    routes: toon.routes.map(({ prefix, nextHop, priority }) =>
      defined({ targetPrefix: prefix, peerId: isOurselves(nextHop) ? appId : nextHop, priority }),
    ),
    adminApi: adminApi.enabled ?? toon.deploymentMode === 'standalone',
    adminApiHost: adminApi.host,
    adminApiPort: adminApi.port ?? DEFAULT_ADMIN_PORT,
    adminApiKey: adminApi.apiKey ?? native.adminApiKey,
    adminApiAllowedIps: adminApi.allowedIPs ?? security.allowedIPs ?? native.adminApiAllowedIps,
    // There, `enabled` switches the HTTP handler alone, and a node can always take packets for itself.
    localDelivery: defined({
      assetCode,
      assetScale,
      transitNotices: perHopNotification,
      ...delivery,
      enabled: true,
      ...(delivery.enabled === false && { handlerUrl: undefined }),
    }),
    explorer: defined({ ...mapIn(native.explorer), ...defined({ port: env.EXPLORER_PORT }) }),
    transport:
      native.transport === undefined
        ? undefined
        : defined({ ...transport, externalUrl: undefined, ...(transport.managed === false && { managed: undefined }) }),
  })
}

function originOf(path: OptionPath, toon: Toon): OptionPath {
  const [top = '', second, ...rest] = path
  const peerIndex = top === 'accounts' ? toon.peers.findIndex(({ id }) => id === second) : -1
  if (peerIndex >= 0) return ['peers', peerIndex, ...(rest[0] === 'options' ? [] : rest)]
  if (top === 'routes')
    return path.map((key) => (key === 'targetPrefix' ? 'prefix' : key === 'peerId' ? 'nextHop' : key))
  return [...(ORIGINS[top] ?? [top]), ...path.slice(1)]
}

/** The same options under our names, if they are the toon connector's. Faults still point to what was written. */
export function fromToon(source: Source, env: NodeJS.ProcessEnv): Source & { warnings: string[]; isBroken: boolean } {
  const given = mapIn(source.options)
  const isToon = Object.keys(given).some(
    (key) => key === 'btpServerPort' || key === 'settlementInfra' || suggestSpelling(key, ['nodeId']) !== '',
  )
  if (!isToon) return { ...source, warnings: [], isBroken: false }

  const result = readOptions(TOON, given)
  if (result.faults) return { ...source, faults: [...source.faults, ...result.faults], warnings: [], isBroken: true }

  const toon = result.value
  const repeated: OptionFault[] = toon.peers.flatMap(({ id }, index) =>
    toon.peers.findIndex((peer) => peer.id === id) < index
      ? [{ path: ['peers', index, 'id'], message: 'repeats that of an earlier peer.' }]
      : [],
  )
  const faults = [...source.faults, ...repeated]
  return {
    options: translate(toon, env),
    faults,
    describe: ({ path, message }) => source.describe({ path: originOf(path, toon), message }),
    warnings:
      toon.performance === undefined
        ? []
        : [source.describe({ path: ['performance'], message: 'has no effect here.' })],
    isBroken: faults.length > 0,
  }
}
