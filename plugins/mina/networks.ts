/** Mainnet hashes and signs transactions in one way, and all the test networks in another. */
export type Network = 'mainnet' | 'devnet'

export const CHAIN_IDS = ['mina:mainnet', 'mina:devnet', 'mina:testnet'] as const

export const networkOf = (chainId: string): Network => (chainId === 'mina:mainnet' ? 'mainnet' : 'devnet')

const BERKELEY_SLOT_MS = 180_000

/** A node does not tell its transaction version. But Mesa, which changed that, also shortened the public networks' slots. */
export const isPastBerkeley = (chainId: string, slotMs: number): boolean =>
  chainId !== 'mina:testnet' && slotMs !== BERKELEY_SLOT_MS

/** What zkapp.ts compiles to. test/plugins/mina/proofs.js checks that, and prints what it got. */
export const VERIFICATION_KEY_HASHES: Readonly<Record<Network, string>> = {
  mainnet: '6338022285010629295456720862833248931488024084700285911034019313776645112815',
  devnet: '25853880787965051489598813859774677648773660576505965381586614303494860144858',
}
