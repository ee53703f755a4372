import type { z } from 'zod'
import { option } from '../../kit/option-values.js'
import { accountOptions } from './account.js'
import { adminOptions } from './admin.js'
import { appOptions } from './apps.js'
import { extensionOptions } from './extensions.js'
import { forwardingOptions } from './forwarding.js'
import { loggingOptions } from './logging.js'
import { networkOptions } from './network.js'
import { openPaymentsOptions } from './open-payments.js'
import { retiredOptions } from './retired.js'
import { routingOptions } from './routing.js'
import { settlementOptions } from './settlement.js'

/** The fragments, under their headings in the reference page. */
export const SECTIONS: Record<string, Record<string, z.ZodType>> = {
  Accounts: accountOptions,
  'Address and routing': routingOptions,
  Forwarding: forwardingOptions,
  'Backend, store and middlewares': extensionOptions,
  'Public listener and transport': networkOptions,
  Settlement: settlementOptions,
  'Admin API': adminOptions,
  'Apps and the explorer': appOptions,
  'Open Payments': openPaymentsOptions,
  Logging: loggingOptions,
  'Retired options': retiredOptions,
}

export const configSchema = option.object({
  ...accountOptions,
  ...routingOptions,
  ...forwardingOptions,
  ...extensionOptions,
  ...networkOptions,
  ...settlementOptions,
  ...adminOptions,
  ...appOptions,
  ...openPaymentsOptions,
  ...loggingOptions,
  ...retiredOptions,
})

/** The configuration of a connector, with every top-level default filled in. */
export type Config = Omit<z.output<typeof configSchema>, 'store'> & { store: string }

/** What `createApp` takes. */
export type ConfigOptions = z.input<typeof configSchema>
