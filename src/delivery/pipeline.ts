import type { NamedMiddleware } from '../core/middleware-stack.js'
import type { Middleware } from '../kit/middleware.js'
import { AppPlugin } from './app-plugin.js'

/** Right before `balance`, it sees the amount and the reply that the books see. */
const invoices: Middleware = ({ account: { plugin }, outgoingData }) => {
  if (plugin instanceof AppPlugin) outgoingData.use('invoices', plugin.app.guardInvoices)
}

/** Joining two payers' identical packets would charge both and pay the app once. No loop runs through an app. */
function exceptForApps({ middleware, ...named }: NamedMiddleware): NamedMiddleware {
  return {
    ...named,
    middleware: (context) => (context.account.plugin instanceof AppPlugin ? undefined : middleware?.(context)),
  }
}

/** The same middlewares, with the two differences that the app's account needs. Other accounts see none. */
export function adaptToApps(middlewares: readonly NamedMiddleware[]): NamedMiddleware[] {
  const adapted = middlewares.map((named) => (named.name === 'deduplicate' ? exceptForApps(named) : named))
  const balanceIndex = adapted.findIndex(({ name }) => name === 'balance')
  adapted.splice(Math.max(0, balanceIndex), 0, { name: 'invoices', middleware: invoices, isBuiltIn: false })
  return adapted
}
