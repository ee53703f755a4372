import type { AccountInfo } from '../kit/account.js'
import type { Logger } from '../kit/logger.js'
import { InvalidOptionsError } from '../kit/options.js'

const LISTEN_ONLY = /^ilp-plugin-(btp|mini-accounts)$/

/** Someone else's plugin opens its own sockets, which would go round the proxy. Refuses those known to dial. */
export function checkForeignPlugin(
  accountId: string,
  { plugin, options = {} }: AccountInfo,
  log: Logger,
  linksThroughTransport: boolean,
): void {
  const builtIn = options.server === undefined ? (options.outgoing === undefined ? undefined : 'http') : 'btp'
  if (builtIn !== undefined && !linksThroughTransport) {
    throw new InvalidOptionsError([
      {
        path: ['accounts', accountId, 'plugin'],
        message: `would connect directly, not through the proxy. Use "${builtIn}".`,
      },
    ])
  }
  if (typeof plugin === 'string' && !LISTEN_ONLY.test(plugin)) {
    log.warn(
      'this plugin is not built in, so the proxy applies only if it dials through `transport`. accountId=%s',
      accountId,
    )
  }
}
