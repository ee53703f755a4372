export { BudgetError } from './budget.js'
export { PayingClient, RedemptionError } from './client.js'
export { Paywall } from './paywall.js'
export { startPayingProxy } from './proxy.js'
