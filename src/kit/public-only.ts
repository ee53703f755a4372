// Keeps the URLs that outsiders name off the operator's own network.
import { lookup } from 'node:dns/promises'
import { isIP } from 'node:net'
import ipaddr from 'ipaddr.js'
import { FetchError } from './fetch-error.js'
import { isOnionHost } from './onion.js'
import type { Transport } from './transport.js'

const MAX_PENDING_LOOKUPS = 1024
const MAX_ADDRESSES_TRIED = 4
const LOCAL_NAME = /(^|\.)(localhost|localdomain|local|internal|home\.arpa)\.*$|^[^.]+\.*$/i

export type Resolve = (host: string) => Promise<readonly string[]>

function isPublicAddress(address: string): boolean {
  const parsed = ipaddr.process(address)
  // Of IPv6, only 2000::/3 is handed out. The rest includes several ways to spell a private IPv4 address.
  return parsed.range() === 'unicast' && (parsed.kind() === 'ipv4' || parsed.match(ipaddr.parse('2000::'), 3))
}

export async function resolveWithSystem(host: string): Promise<string[]> {
  const addresses = await lookup(host, { all: true })
  return addresses.toSorted((a, b) => a.family - b.family).map(({ address }) => address)
}

/** Dials the very address that it has checked, so that a name cannot change its meaning in between. */
export function publicOnly(transport: Transport, resolve: Resolve | undefined): Transport {
  const forbidden = (): FetchError => new FetchError('the address is not a public one', true)
  let pendingLookups = 0
  return {
    async connect(host, port, signal) {
      if (isIP(host) === 0 ? LOCAL_NAME.test(host) : !isPublicAddress(host)) throw forbidden()
      // A proxy resolves names itself, and must be the one to keep them off its own network.
      if (resolve === undefined || isIP(host) !== 0 || isOnionHost(host)) return transport.connect(host, port, signal)

      // A look-up cannot be cancelled, so slow ones would pile up behind fetches that have long timed out.
      if (pendingLookups === MAX_PENDING_LOOKUPS) throw new FetchError('too many names are being looked up')
      pendingLookups++
      const addresses = await resolve(host).finally(() => pendingLookups--)
      if (!addresses.every(isPublicAddress)) throw forbidden()

      let failure: unknown
      for (const address of addresses.slice(0, MAX_ADDRESSES_TRIED)) {
        signal.throwIfAborted()
        try {
          return await transport.connect(address, port, signal)
        } catch (error) {
          failure = error
        }
      }
      throw failure
    },
  }
}
