import type { z } from 'zod'
import { defineValue, endpointOption, keyOption, option, readText, readWholeNumber } from '../../src/kit/index.js'
import { CURVE_ORDER, type Hex, parseAddress } from './values.js'

const MAX_CONFIRMATIONS = 10_000n

/** A number of blocks, counting the one that holds the transaction, or the node's own judgement. */
export type Confirmations = bigint | 'safe' | 'finalized'

const address = defineValue<Hex, string>({
  kind: 'text',
  label: 'address',
  expected: 'an address: 0x and 40 hex digits',
  read: (given) => (typeof given === 'string' ? parseAddress(given.trim()) : undefined),
  hint: (given) => (typeof given === 'string' ? '' : ' Put it in quotes.'),
})

function isKey(text: string): boolean {
  const digits = /^(?:0x)?([\da-fA-F]{64})$/.exec(text)?.[1]
  return digits !== undefined && BigInt(`0x${digits}`) > 0n && BigInt(`0x${digits}`) < CURVE_ORDER
}

export const OPTIONS = option.object({
  chainId: defineValue<number, string>({
    kind: 'text',
    label: 'chain id',
    expected: 'evm: and the number of the chain, such as evm:8453',
    read: (given) => Number(/^evm:([1-9]\d{0,14})$/.exec(readText(given) ?? '')?.[1]) || undefined,
  }),
  rpcUrl: endpointOption,
  registryAddress: address.optional(),
  tokenAddress: address,
  keyId: keyOption('a private key of 64 hex digits', isKey),
  confirmations: defineValue<Confirmations, number | string>({
    kind: 'text',
    label: 'confirmations',
    expected: `finalized, safe, or a number of blocks from 1 to ${MAX_CONFIRMATIONS}`,
    read(given) {
      if (given === 'finalized' || given === 'safe') return given
      const count = readWholeNumber(given) ?? 0n
      return count >= 1n && count <= MAX_CONFIRMATIONS ? count : undefined
    },
  }).optional(),
  coinCode: option.text().default('ETH'),
  replaceAfter: option.milliseconds(10).default(30_000),
  transactionTimeout: option.milliseconds(100).default(180_000),
})

export type EvmOptions = z.output<typeof OPTIONS>
