import { isWithin } from '../../kit/address.js'
import { type OptionFault, type OptionPath, quote, suggestSpelling } from '../../kit/options.js'
import { FIRST_PARENT } from '../schema/routing.js'
import { NO_ADDRESS } from '../schema/values.js'
import type { ConfigOutline } from './outline.js'

// Each suggestion reads every account id, which would be slow for thousands of wrong routes.
const MAX_SUGGESTIONS = 50

export function* checkAddressSource(config: ConfigOutline): Iterable<OptionFault> {
  const { accounts, ilpAddress, ilpAddressInheritFrom } = config
  if (accounts === undefined || ilpAddress !== NO_ADDRESS || ilpAddressInheritFrom !== '') return

  const mayHaveParent = [...accounts.values()].some(({ relation }) => relation === 'parent' || relation === undefined)
  if (!mayHaveParent) {
    yield { path: ['ilpAddress'], message: 'is required, because no account is a parent that could assign an address.' }
  }
}

export function checkAccountReferences(config: ConfigOutline): OptionFault[] {
  const { accounts, ilpAddressInheritFrom, defaultRoute, routes = [] } = config
  if (accounts === undefined) return []

  const { enabled, handlerUrl, accountId } = config.localDelivery ?? {}
  const appId = (enabled ?? handlerUrl !== undefined) ? accountId : undefined
  const references: { path: OptionPath; id: string }[] = []
  if (ilpAddressInheritFrom) references.push({ path: ['ilpAddressInheritFrom'], id: ilpAddressInheritFrom })
  if (defaultRoute && defaultRoute !== FIRST_PARENT) references.push({ path: ['defaultRoute'], id: defaultRoute })
  for (const [index, { peerId }] of routes.entries()) {
    if (peerId !== undefined) references.push({ path: ['routes', index, 'peerId'], id: peerId })
  }

  return references
    .filter(({ id }) => !accounts.has(id) && id !== appId)
    .map(({ path, id }, index) => ({
      path,
      message: `there is no account ${quote(id)}.${index < MAX_SUGGESTIONS ? suggestSpelling(id, accounts.keys()) : ''}`,
    }))
}

export function* warnOfOtherNetwork({ env, ilpAddress = NO_ADDRESS }: ConfigOutline): Iterable<OptionFault> {
  const [covered, other] = env === 'production' ? ['g', 'test'] : ['test', 'g']
  if (env !== undefined && isWithin(ilpAddress, other)) {
    yield {
      path: ['ilpAddress'],
      message: `starts with "${other}", but env is ${env}, so the default route and route broadcasts cover only "${covered}".`,
    }
  }
}

export function* warnOfRepeatedPrefixes({ routes = [] }: ConfigOutline): Iterable<OptionFault> {
  const seen = new Set<string>()
  for (const [index, { targetPrefix, priority = 0 }] of routes.entries()) {
    if (targetPrefix === undefined) continue
    if (seen.has(`${targetPrefix} ${priority}`)) {
      yield {
        path: ['routes', index, 'targetPrefix'],
        message: 'repeats that of an earlier route, which wins while it is connected.',
      }
    }
    seen.add(`${targetPrefix} ${priority}`)
  }
}
