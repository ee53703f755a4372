import { HostedPlugin } from '../core/hosted-plugin.js'
import type { NamedMiddleware } from '../core/middleware-stack.js'
import type { Middleware } from '../kit/middleware.js'
import { AppPlugin } from './app-plugin.js'

/** Right before `balance`, it sees the amount and the reply that the books see. */
const invoices: Middleware = ({ account: { plugin }, outgoingData }) => {
  if (plugin instanceof AppPlugin) outgoingData.use('invoices', plugin.app.guardInvoices)
}

const endsHere = (plugin: unknown): boolean => plugin instanceof AppPlugin || plugin instanceof HostedPlugin

/** Joining two payers' identical packets would charge both and pay an app or a wallet once. No loop runs through those. */
function exceptForPayees({ middleware, ...named }: NamedMiddleware): NamedMiddleware {
  return {
    ...named,
    middleware: (context) => (endsHere(context.account.plugin) ? undefined : middleware?.(context)),
  }
}

/** The same middlewares, with the differences that the app's account and the wallets' need. Other accounts see none. */
export function adaptToApps(middlewares: readonly NamedMiddleware[]): NamedMiddleware[] {
  const adapted = middlewares.map((named) => (named.name === 'deduplicate' ? exceptForPayees(named) : named))
  const balanceIndex = adapted.findIndex(({ name }) => name === 'balance')
  adapted.splice(Math.max(0, balanceIndex), 0, { name: 'invoices', middleware: invoices, isBuiltIn: false })
  return adapted
}
