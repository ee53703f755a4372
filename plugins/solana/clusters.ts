const GENESIS_HASHES = new Map([
  ['solana:mainnet', '5eykt4UsFv8P8NJdTREpY1vzqKqZKvdpKuc147dw2N9d'],
  ['solana:devnet', 'EtWTRABZaYq6iMfeYKouRu166VU2xqa1wcaWoxPkrZBG'],
  ['solana:testnet', '4uhcVJyU9pJkvQyS88uRDiswHXSCkY3zQawwpjk2NsNY'],
])

/** As in CAIP-2. */
const idOf = (genesisHash: string): string => `solana:${genesisHash.slice(0, 32)}`

export const isChainId = (text: string): boolean =>
  GENESIS_HASHES.has(text) || /^solana:[1-9A-HJ-NP-Za-km-z]{32}$/.test(text)

export function checkCluster(chainId: string, genesisHash: string): void {
  const name = [...GENESIS_HASHES].find(([, hash]) => hash === genesisHash)?.[0]
  if (chainId !== name && chainId !== idOf(genesisHash))
    throw new Error(`rpcUrl leads to ${name ?? idOf(genesisHash)}, not to ${chainId}.`)
}
