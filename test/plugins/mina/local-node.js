// Stands in for a Mina node: the ledger of `Mina.LocalBlockchain` behind GraphQL, with a block for each transaction.
import { randomUUID } from 'node:crypto'
import { once } from 'node:events'
import { readFileSync } from 'node:fs'
import { createServer } from 'node:http'
import { json } from 'node:stream/consumers'
import { buildSchema, execute, parse, validate } from 'graphql'
import { initializeBindings, Mina, PublicKey, setBackend, Transaction, Types } from 'o1js'
import { cleanUp, freePort } from '../../support/resources.js'

// o1js ends the process at an uncaught exception and records very long stacks, and other tests share this process.
const listeners = process.listeners('uncaughtException')
setBackend('native')
await initializeBindings()
for (const listener of process.listeners('uncaughtException'))
  if (!listeners.includes(listener)) process.off('uncaughtException', listener)
Error.stackTraceLimit = 10

const SCHEMA = buildSchema(readFileSync(new URL('schema.graphql', import.meta.url), 'utf8'))
export const CREATION_FEE = 1_000_000_000n

const documents = new Map()

const changeOf = ({ body: { balanceChange } }) =>
  BigInt(balanceChange.magnitude) * (balanceChange.sgn === 'Negative' ? -1n : 1n)

function documentOf(query) {
  if (documents.has(query)) return documents.get(query)
  const document = parse(query)
  const [fault] = validate(SCHEMA, document)
  if (fault) throw fault
  return documents.set(query, document).get(query)
}

/** Answers each POST with what the handler gives, and gives the URL. */
export async function serveJson(handle) {
  const port = await freePort()
  const server = createServer(async (request, response) => {
    const reply = await json(request)
      .then(handle)
      .catch(({ message }) => ({ errors: [{ message }] }))
    response.setHeader('content-type', 'application/json').end(JSON.stringify(reply))
  })
  await once(server.listen(port, '127.0.0.1'), 'listening')
  cleanUp(() => server.close().closeAllConnections())
  return `http://127.0.0.1:${port}`
}

export class LocalNode {
  syncStatus = 'SYNCED'
  /** A transaction with a lower fee waits in the pool. */
  marketFee = 0n
  /** Called with each transaction just before its block. */
  beforeBlock
  /** Of each transaction that was in a block: `{ fee, failure }`. */
  included = []
  /** Checking a proof takes long, and a read in the meantime would miss its transaction. */
  #applying
  #blocks = []
  #pool = new Map()
  #costs = new Map()
  /** Reading the ledger is slow, and connectors poll. */
  #accounts = new Map()

  /** A slot is a second by default, so that a test can move the clock by any number of them. */
  static async start({ chainId = 'mina:testnet', slotMs = 1000, proofsEnabled = false } = {}) {
    const node = new LocalNode()
    Object.assign(node, { chainId, slotMs, ledger: await Mina.LocalBlockchain({ proofsEnabled }) })
    node.mine()
    const rootValue = node.#resolvers()
    node.url = await serveJson(async ({ query, variables }) =>
      execute({ schema: SCHEMA, document: documentOf(query), rootValue, variableValues: variables }),
    )
    return node
  }

  get slot() {
    return this.ledger.getNetworkState().globalSlotSinceGenesis.toBigint()
  }

  mine(count = 1) {
    const protocolState = { consensusState: { slotSinceGenesis: `${this.slot}` } }
    for (let mined = 0; mined < count; mined++) this.#blocks.push({ stateHash: randomUUID(), protocolState })
  }

  /** Puts other blocks in the place of the newest. The ledger stays as it is. */
  fork(depth) {
    this.#blocks.length -= depth
    this.mine(depth)
  }

  advanceSlots(count) {
    this.ledger.incrementGlobalSlot(count)
    this.mine()
  }

  fund({ address }, amount) {
    this.ledger.addAccount(PublicKey.fromBase58(address), `${amount}`)
    this.#accounts.delete(address)
  }

  account(address) {
    if (!this.#accounts.has(address)) {
      const key = PublicKey.fromBase58(address)
      this.#accounts.set(
        address,
        this.ledger.hasAccount(key) ? Types.Account.toJSON(this.ledger.getAccount(key)) : null,
      )
    }
    return this.#accounts.get(address)
  }

  /** What the address has paid in fees, and for new accounts. */
  costsOf(address) {
    return this.#costs.get(address) ?? 0n
  }

  /**
   * Throws for a transaction that no block would take, and gives the ledger's reason for one that fails in its block.
   * With proofs off it takes any proof, and checks all the rest.
   */
  async apply(command) {
    const { feePayer, accountUpdates } = command
    const { publicKey, nonce, fee } = feePayer.body
    if (accountUpdates.some(({ body, authorization }) => body.authorizationKind.isSigned && !authorization.signature))
      throw new Error('Invalid_signature')

    const failure = await this.#giveToLedger(command).catch(({ message }) => message)
    for (const { body } of [feePayer, ...accountUpdates]) this.#accounts.delete(body.publicKey)
    if (this.account(publicKey).nonce === nonce) throw new Error(failure)
    const burnt = failure === undefined ? accountUpdates.reduce((sum, update) => sum - changeOf(update), 0n) : 0n
    this.#costs.set(publicKey, this.costsOf(publicKey) + BigInt(fee) + burnt)
    this.included.push({ fee: BigInt(fee), failure })
    this.mine()
    return failure
  }

  async #giveToLedger(command) {
    if (!this.ledger.proofsEnabled) return void this.ledger.applyJsonTransaction(JSON.stringify(command))
    const { errors } = await this.ledger.sendTransaction(Transaction.fromJSON(command))
    if (errors.length > 0) throw new Error(errors.join())
  }

  async #submit(command) {
    const { publicKey, nonce, fee } = command.feePayer.body
    if (nonce !== this.account(publicKey)?.nonce) throw new Error('Invalid_nonce')
    if (BigInt(fee) <= (this.#pool.get(publicKey) ?? 0n)) throw new Error('Insufficient_replace_fee')
    if (BigInt(fee) < this.marketFee) return void this.#pool.set(publicKey, BigInt(fee))

    this.#pool.delete(publicKey)
    await this.beforeBlock?.(command)
    const applying = this.apply(command)
    this.#applying = applying.catch(() => undefined)
    await applying
  }

  #resolvers() {
    return {
      networkID: this.chainId,
      syncStatus: () => this.syncStatus,
      genesisConstants: { accountCreationFee: `${CREATION_FEE}` },
      daemonStatus: { consensusConfiguration: { slotDuration: this.slotMs } },
      bestChain: ({ maxLength }) => this.#blocks.slice(-maxLength),
      account: async ({ publicKey }) => {
        await this.#applying
        const account = this.account(publicKey)
        if (account === null) return null
        const { nonce, balance, zkapp, permissions, timing } = account
        const block = { blockHeight: `${this.#blocks.length}`, stateHash: this.#blocks.at(-1).stateHash }
        return {
          nonce,
          permissions,
          balance: { total: balance, liquid: balance, ...block },
          zkappState: zkapp?.appState,
          verificationKey: zkapp?.verificationKey,
          timing: timing.isTimed ? timing : {},
        }
      },
      sendZkapp: async ({ input }) => {
        await this.#submit(input.zkappCommand)
        return { zkapp: { hash: randomUUID() } }
      },
    }
  }
}
