import { DIRECT } from '#built/src/kit/transport.js'
import { quietLog } from '../../../support/btp.js'
import { cleanUp } from '../../../support/resources.js'

export const FUNDS = 1_000_000_000n
export const DISPUTE_SECONDS = 3600

export const scaleOf = (chain) => chain.scale ?? 6

/** Not connected yet. */
export function providerFor({ Provider }, entry, services = {}) {
  const options = { ...entry }
  delete options.chainType
  const provider = new Provider(options, { log: quietLog(), transport: DIRECT, ...services })
  cleanUp(() => provider.disconnect())
  return provider
}

/** A key with a connected provider. */
export async function party(chain, { key, options, ...variation } = {}) {
  key ??= await chain.fundKey(FUNDS)
  const warnings = []
  const log = { ...quietLog(), warn: (message) => warnings.push(message) }
  const provider = providerFor(chain, { ...(await chain.entry(key, variation)), ...options }, { log })
  return {
    key,
    warnings,
    address: key.address,
    provider,
    terms: await provider.connect(),
    gain: async () => (await chain.tokenBalance(key.address)) - FUNDS,
    claim: async (channelId, amount) => ({ channelId, amount, signature: await provider.sign(channelId, amount) }),
    async open(payee, deposit = 1000n, disputeSeconds = DISPUTE_SECONDS) {
      const plan = await provider.plan(payee.address)
      await provider.open(plan, deposit, disputeSeconds)
      return plan.channelId
    },
  }
}
