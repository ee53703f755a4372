import { z } from 'zod'
import { describeError, JsonEndpoint, type Transport } from '../../src/kit/index.js'
import type { Hex } from './values.js'

/** Nodes agree on no codes for these, only roughly on the words. */
const COMPLAINTS = [
  ['reverted', /revert|invalid ?(fe)?opcode/i, 'the call was reverted'],
  ['known', /already (known|imported)|known transaction/i, 'it has the transaction already'],
  ['underpriced', /underpriced|fee too low|less than block base fee|replacement/i, 'the fee is too low'],
  ['nonceUsed', /nonce (is )?too low|oldnonce/i, 'the nonce is used'],
  ['noCoin', /insufficient funds|exceeds allowance/i, 'our address has too little coin for the fee'],
  ['noState', /missing trie node|historical state|pruned/i, 'it no longer has that block. Lower confirmations'],
] as const

export type RpcFault = (typeof COMPLAINTS)[number][0] | 'refused' | 'noAnswer'

/** Always in our own words: a node's may quote the API key in its URL. */
export class RpcError extends Error {
  override readonly name = 'RpcError'

  constructor(
    message: string,
    readonly fault: RpcFault,
    /** What a reverted call returned. */
    readonly data?: Hex,
  ) {
    super(message)
  }
}

export const BYTES = z.custom<Hex>((value) => typeof value === 'string' && /^0x([\da-f]{2})*$/i.test(value))
export const QUANTITY = z
  .string()
  .regex(/^0x[\da-f]{1,64}$/i)
  .transform(BigInt)

const REPLY = z.object({
  result: z.unknown().optional(),
  error: z.object({ code: z.int().catch(0), message: z.string().catch(''), data: z.unknown().optional() }).nullish(),
})

/** Ethereum's JSON-RPC, with every call bounded in time and every result checked. */
export class Rpc {
  readonly #endpoint: JsonEndpoint

  constructor(url: URL, transport: Transport) {
    this.#endpoint = new JsonEndpoint(url, transport)
  }

  async call<Result>(method: string, parameters: readonly unknown[], schema: z.ZodType<Result>): Promise<Result> {
    const { status, reply } = await this.#endpoint
      .post({ jsonrpc: '2.0', id: 1, method, params: parameters })
      .catch((error: unknown) => {
        throw this.#endpoint.isClosed ? error : new RpcError(describeError(error), 'noAnswer')
      })

    const { result, error } = REPLY.safeParse(reply).data ?? {}
    if (error) {
      const [fault = 'refused', , reason = `error ${error.code}`] =
        COMPLAINTS.find(([, words]) => words.test(error.message)) ?? []
      throw new RpcError(`the chain's node refused ${method}: ${reason}.`, fault, BYTES.safeParse(error.data).data)
    }
    const checked = schema.safeParse(result)
    if (result !== undefined && checked.success) return checked.data
    throw new RpcError(`the chain's node gave no valid answer to ${method} (HTTP status ${status}).`, 'noAnswer')
  }

  close(): void {
    this.#endpoint.close()
  }
}
