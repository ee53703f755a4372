import { once } from 'node:events'
import { createServer } from 'node:net'
import type { AccountInfo } from '../kit/account.js'
import { describeError, errorCode } from '../kit/errors.js'
import type { OptionFault } from '../kit/options.js'

/** Where plugins keep the port that they listen on. Every plugin built on ilp-plugin-btp has the first two. */
const PORT_OPTIONS = [
  { holder: ['listener', 'wsOpts'], plugins: /./ },
  { holder: ['listener'], plugins: /./ },
  { holder: ['wsOpts'], plugins: /mini-accounts|asym-server/ },
  { holder: [], plugins: /mini-accounts|asym-server/ },
  { holder: ['incoming'], plugins: /^(ilp-plugin-)?http$/ },
]

const LISTEN_FAULTS: Partial<Record<string, string>> = {
  EADDRINUSE: 'is already in use',
  EACCES: 'needs privileges that this process lacks',
  EADDRNOTAVAIL: 'cannot be opened: the host is not an address of this machine',
  ENOTFOUND: 'cannot be opened: the host name is unknown',
}

export function describeListenFault(port: number, error: unknown): string {
  return `port ${port} ${LISTEN_FAULTS[String(errorCode(error))] ?? `cannot be opened: ${describeError(error)}`}.`
}

function listenerOf({ plugin, options }: AccountInfo): { path: string[]; port: number; host: unknown } | undefined {
  for (const { holder, plugins } of PORT_OPTIONS) {
    if (typeof plugin !== 'string' || !plugins.test(plugin)) continue
    const { port, host } = Object(holder.reduce<unknown>((inner, key) => Reflect.get(Object(inner), key), options)) as {
      port?: unknown
      host?: unknown
    }
    if (Number(port) > 0) return { path: [...holder, 'port'], port: Number(port), host }
  }
  return undefined
}

export const listeningPort = (info: AccountInfo): number | undefined => listenerOf(info)?.port

/**
 * Tries the ports that the plugins are about to listen on. Most plugins report a port in use by an exception that
 * nobody can catch, so it has to be found out beforehand. Each of the `freed` ports, which are ours and about to be
 * closed, can be claimed once.
 */
export async function checkListeningPorts(
  accounts: [accountId: string, info: AccountInfo][],
  freed: Iterable<number | undefined> = [],
): Promise<OptionFault[]> {
  const faults: OptionFault[] = []
  const unclaimed = new Set(freed)
  const probes = []
  for (const [accountId, info] of accounts) {
    const listener = listenerOf(info)
    if (listener === undefined || unclaimed.delete(listener.port)) continue
    const { path, port, host } = listener
    try {
      // The probes stay open until the end, which also finds two accounts on one port.
      const probe = createServer((socket) => socket.destroy()).listen({ port, host })
      await once(probe, 'listening')
      probes.push(probe)
    } catch (error) {
      faults.push({ path: ['accounts', accountId, 'options', ...path], message: describeListenFault(port, error) })
    }
  }
  await Promise.all(probes.map((probe) => once(probe.close(), 'close')))
  return faults
}
