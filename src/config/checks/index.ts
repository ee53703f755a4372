import type { OptionFault } from '../../kit/options.js'
import { retiredOptions } from '../schema/retired.js'
import { checkAccounts } from './accounts.js'
import { checkMiddlewareNames, warnOfMiddlewareKeys } from './middlewares.js'
import { checkModules, type Checks } from './modules.js'
import { type ConfigOutline, configOutline } from './outline.js'
import { checkAccountReferences, checkAddressSource, warnOfOtherNetwork, warnOfRepeatedPrefixes } from './routing.js'
import { checkSettlement } from './settlement.js'
import { checkTransport } from './transport.js'

/** What the schema cannot see in one value: options that contradict each other, and modules that are missing. */
export function checkConfig(options: object, checks?: Checks): { faults: OptionFault[]; warnings: OptionFault[] } {
  const config = configOutline.parse(options)
  return {
    faults: [
      ...checkAccounts(config),
      ...checkAddressSource(config),
      ...checkAccountReferences(config),
      ...checkMiddlewareNames(config),
      ...checkSettlement(config),
      ...checkOpenPayments(config, options),
      ...checkTransport(config, options),
      ...(checks ? checkModules(config, checks) : []),
    ],
    warnings: [
      ...warnOfRetiredOptions(config),
      ...warnOfOtherNetwork(config),
      ...warnOfRepeatedPrefixes(config),
      ...warnOfMiddlewareKeys(config),
    ],
  }
}

function* checkOpenPayments(
  { openPayments }: ConfigOutline,
  { publicPort }: { publicPort?: unknown },
): Iterable<OptionFault> {
  if (openPayments?.enabled && publicPort === undefined) {
    yield { path: ['openPayments', 'enabled'], message: 'needs the public listener. Set publicPort.' }
  }
}

function* warnOfRetiredOptions(config: ConfigOutline): Iterable<OptionFault> {
  for (const [name, value] of Object.entries(config)) {
    if (name in retiredOptions && value !== undefined)
      yield { path: [name], message: 'does nothing, and can be removed.' }
  }
}
