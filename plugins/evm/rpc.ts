import { unescape } from 'node:querystring'
import { z } from 'zod'
import { describeError, GuardedClient, type Transport } from '../../src/kit/index.js'
import type { Hex } from './values.js'

const TIMEOUT_MS = 10_000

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

function parseReply(body: Buffer): z.output<typeof REPLY> {
  try {
    return REPLY.parse(JSON.parse(body.toString()))
  } catch {
    return {}
  }
}

/** Ethereum's JSON-RPC, with every call bounded in time and every result checked. */
export class Rpc {
  readonly #client: GuardedClient
  readonly #url: URL
  readonly #headers: Record<string, string> = { 'content-type': 'application/json' }
  #isClosed = false

  constructor(url: URL, transport: Transport) {
    this.#client = new GuardedClient({ allowPrivateUrls: true, transport })
    this.#url = Object.assign(new URL(url), { username: '', password: '' })
    if (url.username === '' && url.password === '') return
    const credentials = Buffer.from(unescape(`${url.username}:${url.password}`))
    this.#headers.authorization = `Basic ${credentials.toString('base64')}`
  }

  async call<Result>(method: string, parameters: readonly unknown[], schema: z.ZodType<Result>): Promise<Result> {
    if (this.#isClosed) throw new Error('the provider is disconnected.')
    const request = JSON.stringify({ jsonrpc: '2.0', id: 1, method, params: parameters })
    const { status, body } = await this.#client
      .fetch(this.#url, { method: 'POST', headers: this.#headers, body: request, timeoutMs: TIMEOUT_MS })
      .catch((error: unknown) => {
        throw new RpcError(`the chain's node gave no answer: ${describeError(error)}.`, 'noAnswer')
      })

    const { result, error } = parseReply(body)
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
    this.#isClosed = true
    this.#client.close()
  }
}
