// The provider suite's harness.
import * as kit from '@solana/kit'
import { STEPS } from '#built/plugins/solana/channel-program.js'
import SolanaProvider from '#built/plugins/solana/index.js'
import { tokenAccountOf } from '#built/plugins/solana/token.js'
import { Ledger, newKey, randomAddress } from './ledger.js'
import { Node } from './node.js'

export function instructionsIn({ messageBytes }) {
  const { instructions, staticAccounts } = kit.getCompiledTransactionMessageDecoder().decode(messageBytes)
  return instructions.map(({ programAddressIndex, data }) => ({
    program: staticAccounts[programAddressIndex],
    data: Buffer.from(data),
  }))
}

export async function startCluster({ genesisHash = randomAddress(), programId, mint } = {}) {
  const ledger = new Ledger()
  programId = await ledger.addProgram(programId)
  mint = ledger.addMint(mint)
  const node = new Node(ledger, genesisHash)
  const rpcUrl = await node.listen()
  const tokenAccount = (address) => tokenAccountOf(kit, address, mint)

  const foreignParts = {
    contract: async () => ({ programId: await ledger.addProgram() }),
    async token(key) {
      const tokenAddress = ledger.addMint()
      await ledger.fund(key, tokenAddress, key.tokens)
      return { tokenAddress }
    },
    async chain(key) {
      const other = await startCluster({ programId, mint })
      return other.entry(await other.ledger.fund(key, mint, key.tokens))
    },
  }

  return {
    Provider: SolanaProvider,
    rpcUrl,
    ledger,
    node,
    programId,
    mint,
    tokenAccount,
    fundKey: (tokens) => ledger.fund({ ...newKey(), tokens }, mint, tokens),
    async entry(key, variation = {}) {
      if (variation.waitsForMining) node.holdFinality()
      return {
        chainType: 'solana',
        chainId: `solana:${genesisHash.slice(0, 32)}`,
        rpcUrl: variation.rpcUrl ?? rpcUrl,
        programId,
        tokenAddress: mint,
        keyId: `[${key.secret}]`,
        ...(await foreignParts[variation.foreign]?.(key)),
      }
    },
    tokenBalance: async (address) => ledger.tokensIn(await tokenAccount(address)),
    mine: async () => node.finalize(),
    advanceTime: async (seconds) => ledger.moveClock({ seconds: BigInt(seconds) }),
    transactionIn(body) {
      const { method, params } = JSON.parse(body)
      if (method !== 'sendTransaction') return undefined
      const { program, data } = instructionsIn(kit.getTransactionDecoder().decode(Buffer.from(params[0], 'base64'))).at(
        -1,
      )
      return program === programId ? STEPS[data[0]] : 'other'
    },
  }
}
