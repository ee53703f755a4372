import type { Account } from '../core/account.js'
import { AccountError, type Accounts } from '../core/accounts.js'
import { describeError } from '../kit/errors.js'
import { type AdminRoute, HttpError } from '../kit/http.js'
import { InvalidOptionsError } from '../kit/options.js'
import { concealer } from '../kit/secrets.js'
import { LedgerError } from '../ledger/ledger.js'
import { waitAtMost } from '../kit/waiting.js'

const PLUGIN_TIMEOUT_MS = 30_000

function requireObject(body: unknown): Record<string, unknown> {
  if (typeof body === 'object' && body !== null && !Array.isArray(body)) return body as Record<string, unknown>
  throw new HttpError(400, 'the body must be a JSON object.')
}

async function askPlugin({ info }: Account, ask: () => Promise<unknown> | undefined): Promise<unknown> {
  try {
    const answer = Promise.resolve(ask())
    if (await waitAtMost(PLUGIN_TIMEOUT_MS, answer)) return (await answer) ?? null
  } catch (error) {
    throw new HttpError(502, `the plugin failed: ${concealer(info.options)(describeError(error))}`)
  }
  throw new HttpError(504, 'the plugin did not answer.')
}

/** Whatever is not the connector's own complaint comes from a plugin or a middleware, and may quote a secret. */
function explainFailure(error: unknown, options: unknown): never {
  if ([HttpError, InvalidOptionsError, AccountError, LedgerError].some((kind) => error instanceof kind)) throw error
  throw new HttpError(502, `the account could not be started: ${concealer(options)(describeError(error))}`)
}

export function accountRoutes(
  accounts: Accounts,
  addAccount: (id: unknown, options: unknown) => Promise<Account>,
): AdminRoute[] {
  return [
    {
      method: 'GET',
      path: '/accounts',
      handle: () => ({
        address: accounts.getOwnAddress(),
        accounts: Object.fromEntries(accounts.all().map((account) => [account.id, account.describe()])),
      }),
    },
    {
      method: 'GET',
      path: '/accounts/:id',
      async handle({ parameter }) {
        const account = accounts.get(parameter('id'))
        const info = await askPlugin(account, () => account.link.plugin.getAdminInfo?.())
        return { account: account.id, plugin: account.pluginName, info }
      },
    },
    {
      method: 'POST',
      path: '/accounts/:id',
      async handle({ parameter, body }) {
        const account = accounts.get(parameter('id'))
        const { plugin } = account.link
        if (plugin.sendAdminInfo === undefined) {
          throw new HttpError(400, `plugin does not support sending admin info. account=${account.id}`)
        }
        const request = requireObject(body)
        const result = await askPlugin(account, () => plugin.sendAdminInfo?.(request))
        return { account: account.id, plugin: account.pluginName, result }
      },
    },
    {
      method: 'POST',
      path: '/addAccount',
      async handle({ body }) {
        const { id, options } = requireObject(body)
        const account = await addAccount(id, options).catch((error: unknown) => explainFailure(error, options))
        return { plugin: account.id, connected: account.link.isConnected() }
      },
    },
  ]
}
