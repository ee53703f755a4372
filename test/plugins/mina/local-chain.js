// The provider suite's harness, with proofs off: the zkApp's methods run and the ledger checks their updates.
import { randomBytes } from 'node:crypto'
import { fileURLToPath } from 'node:url'
import { Field, Mina, VerificationKey } from 'o1js'
import { privateKeyFrom } from '#built/plugins/mina/keys.js'
import { PROTOCOLS } from '#built/plugins/mina/networks.js'
import { loadSigner } from '#built/plugins/mina/signer.js'
import { transactionMaker, transactionVersion } from '#built/plugins/mina/transactions.js'
import { PaymentChannel } from '#built/plugins/mina/zkapp.js'
import { Turns } from '#built/src/kit/index.js'
import { LocalNode, serveJson } from './local-node.js'
import ProoflessProvider, { unpack } from './proofless-provider.js'

export const FEE = 10_000_000n
/** For fees and new accounts. */
const ALLOWANCE = 100_000_000_000n
const CONFIRMATIONS = 5
/** That of the installed o1js. */
export const PROTOCOL = PROTOCOLS.find((protocol) => protocol.transactionVersion === transactionVersion())
const OUR_HASH = PROTOCOL.verificationKeyHashes.devnet
const STEPS = ['open', 'deposit', 'redeem', 'close', 'requestClose', 'reclaim']

export const signer = await loadSigner('devnet')
// o1js would do this in the first transaction, which might then run out of time.
await PaymentChannel.analyzeMethods()

const makers = new Map()
const turns = new Turns()

/** Calls the product's transaction maker, for a zkApp whose verification key has this hash. */
export const make = (method, parameters, hash = OUR_HASH) =>
  turns.take('o1js', async () => {
    if (!makers.has(hash)) {
      const { data } = await VerificationKey.dummy()
      makers.set(hash, await transactionMaker('devnet', { data, hash: Field(hash) }, false))
    }
    return makers.get(hash)[method](...parameters)
  })

export function newKey() {
  const secret = privateKeyFrom(randomBytes(64))
  return { address: signer.derivePublicKey(secret), secret }
}

/** The provider names the step in the memo. */
const memos = new Map(
  STEPS.map((memo) => {
    const { address, secret } = newKey()
    const command = { zkappCommand: { accountUpdates: [] }, feePayer: { feePayer: address, nonce: 0, fee: 1, memo } }
    return [signer.signZkappCommand(command, secret).data.zkappCommand.memo, memo]
  }),
)

export async function startMina(settings) {
  const node = await LocalNode.start(settings)
  const makerUrl = await serveJson(async ({ verificationKeyHash, method, parameters }) => ({
    transaction: await make(method, unpack(parameters), verificationKeyHash),
  }))

  const foreignParts = {
    contract: () => ({ verificationKeyHash: `${BigInt(OUR_HASH) + 1n}` }),
    async chain(key) {
      const other = await startMina({ chainId: 'mina:devnet', slotMs: PROTOCOL.slotMs })
      other.node.fund(key, ALLOWANCE)
      return other.entry(key)
    },
  }

  return {
    Provider: ProoflessProvider,
    scale: 9,
    rpcUrl: node.url,
    node,
    async fundKey(tokens) {
      const key = newKey()
      node.fund(key, tokens + ALLOWANCE)
      return key
    },
    entry: async (key, variation = {}) => ({
      chainType: fileURLToPath(new URL('proofless-provider.js', import.meta.url)),
      chainId: node.chainId,
      graphqlUrl: variation.rpcUrl ?? node.url,
      keyId: key.secret,
      confirmations: variation.waitsForMining ? CONFIRMATIONS : 1,
      fee: `${FEE}`,
      inclusionSlots: 1,
      makerUrl,
      protocolName: PROTOCOL.name,
      verificationKeyHash: OUR_HASH,
      ...(await foreignParts[variation.foreign]?.(key)),
    }),
    tokenBalance: async (address) => BigInt(node.account(address).balance) + node.costsOf(address) - ALLOWANCE,
    advanceTime: async (seconds) => node.advanceSlots(Math.ceil((seconds * 1000) / node.slotMs)),
    mine: async () => node.mine(CONFIRMATIONS - 1),
    transactionIn: (body) => memos.get(JSON.parse(body).variables.command?.memo),
  }
}

/** Signs with these keys, of which the first pays the fee, and gives the transaction to the ledger. */
export async function applySigned(node, transaction, ...keys) {
  const feePayer = keys[0].address
  const nonce = BigInt(node.account(feePayer).nonce)
  const signing = { feePayer, nonce, fee: FEE, memo: '', keys: keys.map(({ secret }) => secret).reverse() }
  const failure = await node.apply(JSON.parse(await make('sign', [transaction, signing])))
  if (failure !== undefined) throw new Error(failure)
}

/** A transaction that the provider would never make. */
export const handMade = (addUpdates) =>
  turns.take('o1js', async () => (await Mina.transaction(async () => addUpdates())).toJSON())
