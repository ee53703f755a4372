import { isPlainMap } from '../../kit/json.js'
import { isOnionHost } from '../../kit/onion.js'
import type { OptionFault, OptionPath } from '../../kit/options.js'
import { hiddenServiceOf, type TransportOptions } from '../../transport/options.js'
import { isSettingName, reservedSettingFor } from '../../transport/torrc.js'
import type { ConfigOutline } from './outline.js'

const MAX_DEPTH = 6
const LOOPBACK = /^(localhost|127(\.\d{1,3}){3}|\[::1\])$/i
/** Addresses that others dial. */
const NOT_DIALLED = ['callbackUrl', 'identityProviderUrl']
const THROUGH_TRANSPORT = ['accounts', 'backendConfig', 'chainProviders', 'openPayments']
const ALWAYS_DIRECT = ['localDelivery', 'storeConfig']
/** Names to listen on, which the system resolves. The other instances of a cluster also dial the last directly. */
const OWN_HOSTS = ['publicHost', 'adminApiHost', 'settlementApiHost', 'clusterHost']

/** Goes by the values, since every plugin, backend and chain has its own names for what it dials. */
function* onionUrlsIn(value: unknown, path: OptionPath): Iterable<OptionPath> {
  if (typeof value === 'string' && isOnionHost(URL.parse(value.trim().replace(/^btp\+/, ''))?.hostname ?? ''))
    yield path
  const isList = Array.isArray(value)
  if (!(isList || isPlainMap(value)) || path.length === MAX_DEPTH) return
  for (const [key, inner] of Object.entries(value))
    if (!NOT_DIALLED.includes(key)) yield* onionUrlsIn(inner, [...path, isList ? Number(key) : key])
}

/** Finds the onion addresses in some options that there is no proxy to reach. */
export function* checkOnionUrls({ type }: TransportOptions, options: unknown, at: OptionPath): Iterable<OptionFault> {
  if (type === 'socks5') return
  for (const path of onionUrlsIn(options, at))
    yield { path, message: 'is an onion address, which only a proxy can reach. Set transport.type to socks5.' }
}

export function* checkTransport({ transport }: ConfigOutline, options: object): Iterable<OptionFault> {
  if (transport === undefined) return
  const given = options as Record<string, unknown>
  for (const name of THROUGH_TRANSPORT) yield* checkOnionUrls(transport, given[name], [name])
  for (const name of [...ALWAYS_DIRECT, 'transport']) {
    for (const path of onionUrlsIn(given[name], [name]))
      yield { path, message: 'cannot be an onion address, since it is never dialled through the proxy.' }
  }
  for (const name of OWN_HOSTS) {
    const host = given[name]
    if (typeof host === 'string' && isOnionHost(host.trim()))
      yield { path: [name], message: 'cannot be an onion address, since it would be put to the DNS.' }
  }

  const faults = [
    ...(transport.managed ? checkManaged(transport) : checkUnmanaged(transport)),
    ...checkHiddenService(transport, given.publicPort !== undefined),
  ]
  for (const { path, message } of faults) yield { path: ['transport', ...path], message }
}

function* checkManaged(transport: TransportOptions): Iterable<OptionFault> {
  for (const name of ['socksUrl', 'socksProxy'] as const) {
    const url = transport[name]
    if (url !== undefined && !LOOPBACK.test(new URL(url).hostname))
      yield { path: [name], message: 'must be a loopback address with managed, or others could use the proxy.' }
  }
  for (const name of Object.keys(transport.settings ?? {})) {
    const path = ['settings', name]
    const reserved = reservedSettingFor(name)
    if (!isSettingName(name)) yield { path, message: 'is not the name of a setting. Use letters and digits.' }
    else if (reserved !== undefined) yield { path, message: `cannot be set: ${reserved} is up to the connector.` }
  }
}

function* checkUnmanaged(transport: TransportOptions): Iterable<OptionFault> {
  for (const name of ['binary', 'dataDirectory', 'settings'] as const)
    if (transport[name] !== undefined) yield { path: [name], message: 'has no effect without managed: true.' }
}

function* checkHiddenService(transport: TransportOptions, isListening: boolean): Iterable<OptionFault> {
  const service = hiddenServiceOf(transport)
  if (service === undefined) return
  if (!isListening)
    yield { path: ['hiddenService'], message: 'needs the public listener. Set publicPort; 0 picks a free one.' }
  if (!transport.managed && service.hostname === undefined)
    yield { path: ['hiddenService', 'hostname'], message: 'is required, unless managed is true.' }
}
