import type { z } from 'zod'
import { defineValue, endpointOption, keyOption, option, readWholeNumber } from '../../src/kit/index.js'
import { isPrivateKey } from './keys.js'
import { CHAIN_IDS } from './networks.js'
import { MAX_CONFIRMATIONS } from './sightings.js'

const MINUTE_MS = 60_000
/** The least that the signer accepts for the largest of our transactions. */
const LOWEST_FEE = 3_000_000n
const HIGHEST_FEE = 1_000_000_000_000n

const fee = defineValue<bigint, string>({
  kind: 'text',
  label: 'amount',
  expected: `a whole number of nanomina, from ${LOWEST_FEE} to ${HIGHEST_FEE}`,
  read(given) {
    const amount = readWholeNumber(given) ?? 0n
    return amount >= LOWEST_FEE && amount <= HIGHEST_FEE ? amount : undefined
  },
})

export const OPTIONS = option
  .object({
    chainId: option.choice(CHAIN_IDS),
    graphqlUrl: endpointOption,
    keyId: keyOption('a private key that starts with EK', isPrivateKey),
    zkAppAddress: option.text().optional(),
    confirmations: option.integer(1, MAX_CONFIRMATIONS - 1).default(15),
    fee: fee.default(100_000_000n),
    maxFee: fee.default(2_000_000_000n),
    inclusionSlots: option.integer(1, 10_000).default(20),
    replaceAfter: option.milliseconds(10).default(10 * MINUTE_MS),
    transactionTimeout: option.milliseconds(100).default(60 * MINUTE_MS),
  })
  .refine(({ fee, maxFee }) => fee <= maxFee, { path: ['maxFee'], error: 'must be at least fee.' })

export type MinaOptions = z.output<typeof OPTIONS>
