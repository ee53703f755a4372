import { type OptionFault, quote, suggestSpelling } from '../../kit/options.js'
import type { AccountOutline, ConfigOutline } from './outline.js'

const LOOPBACK = /^(localhost|127(\.\d+){3}|::1)$/i
/** The chain has to be read several times within a dispute period, or a close could go unanswered. */
const POLLS_PER_DISPUTE = 10

type Chains = readonly { readonly chainId: string; readonly assetCode?: string | undefined }[]

export function* checkSettlement(config: ConfigOutline): Iterable<OptionFault> {
  const {
    accounts = new Map<string, AccountOutline>(),
    chainProviders,
    settlementApiHost = 'localhost',
    settlementApiKey,
  } = config
  if (settlementApiKey === '' && !LOOPBACK.test(settlementApiHost)) {
    yield {
      path: ['settlementApiKey'],
      message: 'is required, since whoever reaches settlementApiHost can credit accounts.',
    }
  }
  if (chainProviders === undefined) return

  for (const [index, { chainId, settlementOptions }] of chainProviders.entries()) {
    if (chainProviders.findIndex((other) => other.chainId === chainId) < index) {
      yield { path: ['chainProviders', index, 'chainId'], message: 'is that of an earlier entry.' }
    }
    const { pollInterval, settlementTimeoutSecs, minSettlementTimeoutSecs = settlementTimeoutSecs } = settlementOptions
    if (pollInterval * POLLS_PER_DISPUTE > minSettlementTimeoutSecs * 1000) {
      yield {
        path: ['chainProviders', index, 'settlementOptions', 'pollInterval'],
        message: 'must be at most a tenth of the shortest dispute period.',
      }
    }
  }

  const earlier: AccountOutline[] = []
  for (const [id, account] of accounts) {
    if (account.chain === undefined && account.settlementEngine === undefined && account.chainAddress === undefined)
      continue
    const isTracking = !config.disableMiddleware?.includes('balance')
    for (const { path, message } of checkAccountSettlement(account, chainProviders, earlier, isTracking))
      yield { path: ['accounts', id, ...path], message }
    earlier.push(account)
  }
}

type Settling = Pick<AccountOutline, 'assetCode' | 'chain' | 'chainAddress' | 'settlementEngine'>

/** The paths of the faults start inside the account. */
export function* checkAccountSettlement(
  account: Settling,
  chains: Chains,
  others: readonly Settling[],
  isTracking: boolean,
): Iterable<OptionFault> {
  const { assetCode, chain, chainAddress, settlementEngine } = account
  if (!isTracking && (chain ?? settlementEngine) !== undefined) {
    yield {
      path: [chain === undefined ? 'settlementEngine' : 'chain'],
      message: 'needs the balance middleware, which is disabled.',
    }
  }
  if (chain === undefined) {
    if (chainAddress !== undefined) yield { path: ['chainAddress'], message: 'has no effect without chain.' }
    return
  }
  if (settlementEngine !== undefined)
    yield { path: ['chain'], message: 'cannot be used together with settlementEngine.' }

  const entry = chains.find(({ chainId }) => chainId === chain)
  if (entry === undefined) {
    yield {
      path: ['chain'],
      message: `is not in chainProviders.${suggestSpelling(
        chain,
        chains.map(({ chainId }) => chainId),
      )}`,
    }
    return
  }
  // A claim is credited unit for unit, so a token can stand for only one asset.
  const expected = entry.assetCode ?? others.find((other) => other.chain === chain)?.assetCode ?? assetCode
  if (assetCode !== undefined && expected !== assetCode) {
    yield { path: ['assetCode'], message: `must be ${quote(expected ?? '')}, which the token on ${chain} stands for.` }
  }
}
