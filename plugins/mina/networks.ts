/** Mainnet hashes and signs transactions in one way, and all the test networks in another. */
export type Network = 'mainnet' | 'devnet'

export const CHAIN_IDS = ['mina:mainnet', 'mina:devnet', 'mina:testnet'] as const

export const networkOf = (chainId: string): Network => (chainId === 'mina:mainnet' ? 'mainnet' : 'devnet')

/** What a hard fork changes. Each line of o1js speaks one protocol. */
export interface Protocol {
  readonly name: string
  readonly o1js: string
  readonly transactionVersion: string
  /** The zkApp uses the first eight, and never reads the others. */
  readonly stateFields: number
  /** On mainnet and devnet. */
  readonly slotMs: number
  /** What zkapp.ts compiles to. test/plugins/mina/proofs.js checks that for the installed o1js, and prints what it got. */
  readonly verificationKeyHashes: Readonly<Record<Network, string>>
}

export const PROTOCOLS: readonly Protocol[] = [
  {
    name: 'Berkeley',
    o1js: '2.15.0',
    transactionVersion: '3',
    stateFields: 8,
    slotMs: 180_000,
    verificationKeyHashes: {
      mainnet: '6338022285010629295456720862833248931488024084700285911034019313776645112815',
      devnet: '25853880787965051489598813859774677648773660576505965381586614303494860144858',
    },
  },
  {
    name: 'Mesa',
    o1js: '3.1.0',
    transactionVersion: '4',
    stateFields: 32,
    slotMs: 90_000,
    verificationKeyHashes: {
      mainnet: '24779838909531533044382350559349785248038666775715681172459566135439045381595',
      devnet: '9438591447082588248388515194198636881171758279260782278992858230195469660037',
    },
  },
]

/** A node does not tell its transaction version, but a public network's slots give it away. A private one's do not. */
export function requireFit(installed: Protocol, chainId: string, slotMs: number): void {
  if (chainId === 'mina:testnet' || slotMs === installed.slotMs) return
  const needed = PROTOCOLS.find((protocol) => protocol.slotMs === slotMs)
  if (needed === undefined)
    throw new Error(`${chainId} runs a protocol that we do not know, with slots of ${slotMs} ms.`)
  throw new Error(
    `${chainId} runs ${needed.name}, but the installed o1js speaks ${installed.name}. Restart after: npm install o1js@${needed.o1js}`,
  )
}
