import { setMaxListeners } from 'node:events'
import type { Address, Blockhash } from '@solana/kit'
import { z } from 'zod'
import { describeError, JsonEndpoint, pause, type Transport } from '../../src/kit/index.js'
import { parseAddress } from './values.js'

const CATCH_UP_TRIES = 5
export const SLOT_MS = 400

export type Commitment = 'confirmed' | 'finalized'

/** `unanswered` and `behind` may pass by themselves. */
type RpcFault = 'unanswered' | 'behind' | 'refused'

const COMPLAINTS: Partial<Record<number, [RpcFault, string]>> = {
  429: ['unanswered', 'we send too many requests'],
  [-32_002]: ['refused', 'the transaction would fail'],
  [-32_003]: ['refused', 'a signature is not valid'],
  [-32_005]: ['behind', 'it is behind the cluster'],
  [-32_006]: ['refused', 'a signature is not valid'],
  [-32_016]: ['behind', 'it has not seen our last transaction yet'],
  [-32_601]: ['refused', 'it does not offer that method'],
}

/** Always in our own words: a node's may quote the API key in its URL. */
export class RpcError extends Error {
  override readonly name = 'RpcError'
  readonly #transactionError: unknown

  constructor(
    message: string,
    readonly fault: RpcFault,
    transactionError?: unknown,
  ) {
    super(message)
    this.#transactionError = transactionError ?? undefined
  }

  /** What the node's trial run of a transaction ended in. */
  transactionError(): unknown {
    return this.#transactionError
  }
}

const REPLY = z.object({
  result: z.unknown().optional(),
  error: z
    .object({ code: z.int().catch(0), data: z.object({ err: z.unknown() }).optional().catch(undefined) })
    .nullish(),
})
const HASH = z.custom<Address>((value) => typeof value === 'string' && parseAddress(value) !== undefined)
const ACCOUNT = z.object({
  owner: z.string(),
  data: z.tuple([z.base64(), z.literal('base64')]).transform(([text]) => Buffer.from(text, 'base64')),
})
const STATUS = z.object({ slot: z.int(), err: z.unknown(), confirmationStatus: z.string().nullable() })
const inContext = <Value>(value: z.ZodType<Value>): z.ZodType<Value> =>
  z.object({ value }).transform((reply) => reply.value)

export type Account = z.output<typeof ACCOUNT>
export type Status = z.output<typeof STATUS>

/** Solana's JSON-RPC, with every call bounded in time and every result checked. */
export class Rpc {
  readonly #endpoint: JsonEndpoint
  readonly #closing = new AbortController()
  /** Of our last transaction. One URL often hides several nodes, and the next one asked may not have it yet. */
  #minContextSlot = 0

  constructor(url: URL, transport: Transport) {
    this.#endpoint = new JsonEndpoint(url, transport)
    // Each transaction that is under way listens.
    setMaxListeners(0, this.#closing.signal)
  }

  genesisHash(): Promise<string> {
    return this.#call('getGenesisHash', [], HASH)
  }

  /** All as of one slot. With `length`, only that much of each account's data. */
  accounts(addresses: readonly string[], commitment: Commitment, length?: number): Promise<(Account | null)[]> {
    const settings = {
      encoding: 'base64',
      ...(commitment === 'confirmed' ? this.#recent() : { commitment }),
      ...(length !== undefined && { dataSlice: { offset: 0, length } }),
    }
    const accounts = z.array(ACCOUNT.nullable()).length(addresses.length)
    return this.#read('getMultipleAccounts', [addresses, settings], inContext(accounts))
  }

  /** The program's accounts that have these bytes at these offsets. */
  async findAccounts(program: Address, patterns: readonly [offset: number, Buffer][]): Promise<Address[]> {
    const filters = patterns.map(([offset, bytes]) => ({
      memcmp: { offset, bytes: bytes.toString('base64'), encoding: 'base64' },
    }))
    const settings = { ...this.#recent(), encoding: 'base64', dataSlice: { offset: 0, length: 0 }, filters }
    const found = await this.#read('getProgramAccounts', [program, settings], z.array(z.object({ pubkey: HASH })))
    return found.map(({ pubkey }) => pubkey)
  }

  rentFor(size: number): Promise<number> {
    return this.#call('getMinimumBalanceForRentExemption', [size], z.int().min(0))
  }

  /** For each recent block, the lowest price that got a write to these accounts in. */
  async recentPrices(writable: readonly Address[]): Promise<number[]> {
    const schema = z.array(z.object({ prioritizationFee: z.number().min(0) }))
    const fees = await this.#call('getRecentPrioritizationFees', [writable], schema)
    return fees.map(({ prioritizationFee }) => prioritizationFee)
  }

  async blockhash(): Promise<{ blockhash: Blockhash; lastValidBlockHeight: bigint }> {
    const schema = z.object({ blockhash: HASH, lastValidBlockHeight: z.int().transform(BigInt) })
    const latest = await this.#read('getLatestBlockhash', [this.#recent()], inContext(schema))
    return { ...latest, blockhash: latest.blockhash as string as Blockhash }
  }

  /** The node tries it first, so one that would fail costs nothing. It then passes it on until it expires. */
  async submit(transaction: string): Promise<void> {
    const settings = { encoding: 'base64', preflightCommitment: 'confirmed', minContextSlot: this.#minContextSlot }
    await this.#call('sendTransaction', [transaction, settings], z.string())
  }

  /** Of those that are in a block. */
  async statuses(signatures: readonly string[]): Promise<Status[]> {
    const statuses = await this.#call('getSignatureStatuses', [signatures], inContext(z.array(STATUS.nullable())))
    return statuses.filter((status) => status !== null)
  }

  /** No later read is of an earlier slot. */
  advanceTo(slot: number): void {
    this.#minContextSlot = Math.max(this.#minContextSlot, slot)
  }

  /** Ends early once closed, and the next call then fails. */
  async pause(durationMs: number): Promise<void> {
    await pause(durationMs, this.#closing.signal)
  }

  get isClosed(): boolean {
    return this.#endpoint.isClosed
  }

  close(): void {
    this.#closing.abort()
    this.#endpoint.close()
  }

  #recent(): object {
    return { commitment: 'confirmed', minContextSlot: this.#minContextSlot }
  }

  async #read<Result>(method: string, parameters: readonly unknown[], schema: z.ZodType<Result>): Promise<Result> {
    for (let tries = 1; ; tries++) {
      try {
        return await this.#call(method, parameters, schema)
      } catch (error) {
        if (tries === CATCH_UP_TRIES || !(error instanceof RpcError) || error.fault !== 'behind') throw error
        await this.pause(SLOT_MS)
      }
    }
  }

  async #call<Result>(method: string, parameters: readonly unknown[], schema: z.ZodType<Result>): Promise<Result> {
    const request = { jsonrpc: '2.0', id: 1, method, params: parameters }
    const { status, reply } = await this.#endpoint.post(request).catch((error: unknown) => {
      throw this.isClosed ? error : new RpcError(describeError(error), 'unanswered')
    })
    const { result, error } = REPLY.safeParse(reply).data ?? {}
    if (error) {
      const [fault, reason] = COMPLAINTS[error.code] ?? COMPLAINTS[status] ?? ['refused', `error ${error.code}`]
      throw new RpcError(`the chain's node refused ${method}: ${reason}.`, fault, error.data?.err)
    }
    const checked = schema.safeParse(result)
    if (checked.success) return checked.data
    throw new RpcError(`the chain's node gave no valid answer to ${method} (HTTP status ${status}).`, 'unanswered')
  }
}
