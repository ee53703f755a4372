import { join } from 'node:path'
import type { Feature } from '../core/feature.js'
import type { Logger } from '../kit/logger.js'
import { DIRECT, type Transport } from '../kit/transport.js'
import { findBinary } from './binary.js'
import type { DataFolder } from './data-folder.js'
import { ManagedRouter } from './managed-router.js'
import { OnionService } from './onion-service.js'
import { hiddenServiceOf, type NetworkOptions, type TransportOptions } from './options.js'
import { SocksTransport } from './socks.js'

const FOLDER_IN_STORE = 'onion'
const ROUTER_HEALTH = {
  down: 'the onion router is down.',
  joining: 'the onion router has not joined its network yet.',
  ready: 'ok',
}

export interface TransportFeature extends Feature {
  readonly transport: Transport
  readonly onionUrl?: () => string | undefined
}

export interface TransportParts {
  readonly isInCluster: boolean
  /** The `host:port` at which this machine reaches the public listener, once that is open. */
  readonly listenerAddress: () => string
}

export const NO_PROXY: TransportFeature = { transport: DIRECT }

/** How we dial, and the onion address at which we are dialled. Throws `InvalidOptionsError` if a binary is missing. */
export function transportFeature(config: NetworkOptions, parts: TransportParts, log: Logger): TransportFeature {
  const { transport: options } = config
  const socksUrl = options.socksUrl ?? options.socksProxy
  const serviceOptions = hiddenServiceOf(options)
  const service = serviceOptions && new OnionService(serviceOptions, config.publicTls !== undefined, log)

  const proxy = options.managed
    ? managedProxy(createRouter(config, socksUrl, log), service, parts)
    : externalProxy(socksUrl, log)
  const describe = (): object => ({
    type: options.type,
    managed: options.managed ?? false,
    router: proxy.describeRouter?.(),
    hiddenService: service?.describe(),
  })
  return {
    ...proxy,
    routes: [{ method: 'GET', path: '/transport', handle: describe }],
    onionUrl: () => service?.url,
    async listening() {
      await proxy.listening?.()
      if (service === undefined) return
      log.info('the public listener has an onion address. url=%s', service.url)
      if (options.managed && parts.isInCluster && config.publicUrl === '')
        log.warn('each instance of a cluster has an onion address of its own. Set publicUrl if you run more than one.')
    },
  }
}

type Proxy = TransportFeature & { readonly describeRouter?: () => object }

function externalProxy(socksUrl: string | undefined, log: Logger): Proxy {
  if (socksUrl === undefined) return NO_PROXY
  const proxy = new SocksTransport(socksUrl, log)
  return { transport: proxy, start: () => proxy.start(), stop: () => proxy.stop(), health: () => proxy.health() }
}

function managedProxy(router: ManagedRouter, service: OnionService | undefined, parts: TransportParts): Proxy {
  let folder: DataFolder
  return {
    transport: router,
    async open() {
      folder = await router.open()
      await service?.recall(folder)
    },
    listening: () => service?.publish(router, folder, parts.listenerAddress()),
    close: () => router.close(),
    describeRouter: () => ({ state: router.state, restarts: router.restarts }),
    health: () => ({
      proxy: ROUTER_HEALTH[router.state],
      ...(service && { hiddenService: router.hasPublished ? 'ok' : 'the onion service is not published yet.' }),
    }),
  }
}

function createRouter(
  { transport, storePath, storeConfig }: NetworkOptions,
  socksUrl: string | undefined,
  log: Logger,
) {
  const storeFolder = typeof storeConfig.path === 'string' ? storeConfig.path : storePath
  const dataDirectory = transport.dataDirectory ?? (storeFolder === '' ? undefined : join(storeFolder, FOLDER_IN_STORE))
  return new ManagedRouter(
    { binary: findBinary(transport), dataDirectory, socksUrl, settings: linesOf(transport) },
    log,
  )
}

const linesOf = ({ settings = {} }: TransportOptions) =>
  Object.entries(settings).flatMap(([name, values]) => values.map((value) => [name, value] as const))
