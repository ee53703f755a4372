export { BudgetError } from './budget.js'
export { PayingClient, type PayingClientOptions, RedemptionError } from './client.js'
export { Paywall, type PaywallOptions } from './paywall.js'
export { type ProxyOptions, startPayingProxy } from './proxy.js'
