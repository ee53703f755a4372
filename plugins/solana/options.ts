import type { Address } from '@solana/kit'
import type { z } from 'zod'
import { defineValue, endpointOption, keyOption, option } from '../../src/kit/index.js'
import { isChainId } from './clusters.js'
import { type Keypair, parseKeypair } from './ed25519.js'
import { parseAddress } from './values.js'

const LAMPORTS_IN_SOL = 1_000_000_000

const address = defineValue<Address, string>({
  kind: 'text',
  label: 'address',
  expected: 'an address: 32 bytes in base58',
  read: (given) => (typeof given === 'string' ? parseAddress(given.trim()) : undefined),
})

export const OPTIONS = option.object({
  chainId: defineValue<string>({
    kind: 'text',
    label: 'chain id',
    expected: 'solana:mainnet, solana:devnet, solana:testnet, or solana: and the first 32 characters of a genesis hash',
    read: (given) => (typeof given === 'string' && isChainId(given) ? given : undefined),
  }),
  rpcUrl: endpointOption,
  programId: address.optional(),
  tokenAddress: address.optional(),
  keyId: keyOption('a keypair of 64 bytes, in JSON or base58', (text) => parseKeypair(text) !== undefined).transform(
    (text) => parseKeypair(text) as Keypair,
  ),
  commitment: option.choice(['finalized', 'confirmed']).default('finalized'),
  maxPriorityFee: option.integer(0, LAMPORTS_IN_SOL).default(1_000_000),
  replaceAfter: option.milliseconds(10).default(10_000),
  transactionTimeout: option.milliseconds(100).default(90_000),
})

export type SolanaOptions = z.output<typeof OPTIONS>
