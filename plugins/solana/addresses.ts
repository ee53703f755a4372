import type { Address, ProgramDerivedAddress } from '@solana/kit'
import type { Sdk } from './sdk.js'

/** A peer chooses the ids that we look up. */
const MAX_REMEMBERED = 4096
const remembered = new Map<string, ProgramDerivedAddress>()

/** A derived address and its bump. Finding one takes curve arithmetic, and each poll of a channel needs three. */
export async function findAddress(sdk: Sdk, programAddress: Address, seeds: Buffer[]): Promise<ProgramDerivedAddress> {
  const key = [programAddress, ...seeds.map((seed) => seed.toString('base64'))].join()
  const found = remembered.get(key) ?? (await sdk.getProgramDerivedAddress({ programAddress, seeds }))
  if (remembered.size >= MAX_REMEMBERED) remembered.clear()
  remembered.set(key, found)
  return found
}
