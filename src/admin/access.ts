import type { IncomingHttpHeaders } from 'node:http'
import { BlockList, isIP } from 'node:net'
import { hostname } from 'node:os'
import { isFetchForOutsider } from '../kit/guarded-client.js'
import { HttpError } from '../kit/http.js'
import { keysOffered, secretMatcher } from '../kit/tokens.js'

export interface AccessOptions {
  readonly adminApiHost: string
  readonly adminApiKey: string
  readonly adminApiAllowedIps: readonly string[]
  readonly adminApiAllowedHosts: readonly string[]
}

export interface Caller {
  readonly address: string
  readonly method: string
  readonly path: string
  readonly headers: IncomingHttpHeaders
}

const familyOf = (address: string): 'ipv4' | 'ipv6' => (isIP(address) === 6 ? 'ipv6' : 'ipv4')

function addressMatcher(ranges: readonly string[]): (address: string) => boolean {
  const list = new BlockList()
  for (const range of ranges) {
    const [address = '', bits] = range.split('/')
    if (bits === undefined) list.addAddress(address, familyOf(address))
    else list.addSubnet(address, Number(bits), familyOf(address))
  }
  return (address) => list.check(address, familyOf(address))
}

/** Browsers say where a request comes from, and a page cannot change what they say. */
function isFromAnotherOrigin({ origin, host, 'sec-fetch-site': site }: IncomingHttpHeaders): boolean {
  if (site !== undefined && site !== 'same-origin' && site !== 'none') return true
  return origin !== undefined && origin.replace(/^https?:\/\//, '').toLowerCase() !== host?.toLowerCase()
}

/** A person has followed a link: the answer fills a tab of its own, which the linking page cannot read. */
function isNavigation({ method, headers }: Caller): boolean {
  return method === 'GET' && headers['sec-fetch-mode'] === 'navigate' && headers['sec-fetch-dest'] === 'document'
}

/**
 * Gives the check that every admin request must pass. It throws the `HttpError` that a refused caller gets, and says
 * whether the caller is the operator, as opposed to one who may only ask for `/health` or `/metrics`.
 */
export function accessCheck(
  options: AccessOptions,
  linkablePaths: readonly string[] = [],
): (caller: Caller) => boolean {
  const { adminApiHost, adminApiKey, adminApiAllowedIps, adminApiAllowedHosts } = options
  const isLoopback = addressMatcher(['127.0.0.0/8', '::1'])
  const isListed = addressMatcher(adminApiAllowedIps)
  const isKey = secretMatcher(adminApiKey)
  const ownNames = new Set(
    ['localhost', hostname(), adminApiHost, ...adminApiAllowedHosts].map((name) => name.toLowerCase()),
  )

  /** A page can point its own domain name at us, but it cannot make its browser call us by another name. */
  const isOwnName = (host = 'localhost'): boolean => {
    const name = host.toLowerCase().replace(/:\d*$/, '')
    return ownNames.has(name) || isIP(name.replace(/^\[(.*)\]$/, '$1')) !== 0
  }

  const check = (caller: Caller): boolean => {
    const { address, path, headers } = caller
    if (isFromAnotherOrigin(headers) && !(isNavigation(caller) && linkablePaths.includes(path))) {
      throw new HttpError(403, 'requests from other web origins are refused.')
    }
    if (adminApiAllowedIps.length > 0 && !isListed(address)) {
      throw new HttpError(403, 'this address is not in adminApiAllowedIps.')
    }

    if (adminApiKey !== '') {
      if (keysOffered(headers).some(isKey)) return true
      throw new HttpError(401, 'the admin API key is missing or wrong.')
    }

    if (isFetchForOutsider(headers)) throw new HttpError(403, "a connector's own fetches are refused.")
    if (!isLoopback(address)) {
      // Prometheus calls from elsewhere, by whatever name it knows us.
      if (path === '/metrics') return false
      if (adminApiAllowedIps.length === 0) {
        throw new HttpError(403, 'set adminApiKey or adminApiAllowedIps to use the admin API from another machine.')
      }
    }
    // Containers call each other by bare names, which no web site can own.
    const isNeighbour = adminApiAllowedIps.length > 0 && /^[\w-]+(:\d+)?$/.test(headers.host ?? '')
    if (!isOwnName(headers.host) && !isNeighbour) {
      throw new HttpError(403, 'this host name is not in adminApiAllowedHosts. Add it there, or set adminApiKey.')
    }
    return true
  }

  return (caller) => {
    try {
      return check(caller)
    } catch (refusal) {
      if (caller.path === '/health') return false
      throw refusal
    }
  }
}
