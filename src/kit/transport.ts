import { once } from 'node:events'
import type { ClientRequestArgs } from 'node:http'
import { connect, isIP, type Socket } from 'node:net'
import { connect as connectTls, type ConnectionOptions } from 'node:tls'
import { isOnionHost } from './onion.js'

/** How the connector reaches other machines. Whatever dials through it obeys the operator's proxy. */
export interface Transport {
  connect(host: string, port: number, signal: AbortSignal): Promise<Socket>
}

async function whenReady<Connecting extends Socket>(
  socket: Connecting,
  event: string,
  signal: AbortSignal,
): Promise<Connecting> {
  try {
    await once(socket, event, { signal })
    return socket
  } catch (error) {
    socket.on('error', () => undefined).destroy()
    throw error
  }
}

export const NEEDS_PROXY = 'an onion address can be reached only through a proxy'

export const DIRECT: Transport = {
  async connect(host, port, signal) {
    if (isOnionHost(host)) throw new Error(NEEDS_PROXY)
    return whenReady(connect({ host, port }), 'connect', signal)
  },
}

/** For our own neighbours, which are dialled directly unless only the proxy can reach them. */
export const directUnlessOnion = (proxy: Transport): Transport => ({
  connect: (host, port, signal) => (isOnionHost(host) ? proxy : DIRECT).connect(host, port, signal),
})

/** A socket to the URL's host, with TLS if its scheme asks for that. */
export async function dial(
  transport: Transport,
  url: URL,
  signal: AbortSignal,
  tls: ConnectionOptions = {},
): Promise<Socket> {
  const isSecure = url.protocol === 'https:' || url.protocol === 'wss:'
  const host = url.hostname.replace(/^\[(.*)\]$/, '$1')
  const socket = (await transport.connect(host, Number(url.port) || (isSecure ? 443 : 80), signal)).setNoDelay()
  if (!isSecure) return socket
  return whenReady(
    connectTls({ ...tls, socket, host, ...(isIP(host) === 0 && { servername: host }) }),
    'secureConnect',
    signal,
  )
}

/** `dial` in the form that `node:http` takes as `createConnection`. */
export function connectionMaker(
  ...target: Parameters<typeof dial>
): NonNullable<ClientRequestArgs['createConnection']> {
  return (_, done) => {
    dial(...target).then(
      (socket) => done(null, socket),
      (error: unknown) => (done as (error: unknown) => void)(error),
    )
    return undefined
  }
}
