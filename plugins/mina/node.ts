import { z } from 'zod'
import { JsonEndpoint, type Transport } from '../../src/kit/index.js'

export const QUERIES = {
  network: `{
    networkID
    genesisConstants { accountCreationFee }
    daemonStatus { consensusConfiguration { slotDuration } }
  }`,
  account: `query ($address: PublicKey!) {
    syncStatus
    bestChain(maxLength: 1) { protocolState { consensusState { slotSinceGenesis } } }
    account(publicKey: $address) {
      nonce
      balance { total liquid blockHeight stateHash }
      zkappState
      verificationKey { hash }
      timing { initialMinimumBalance cliffTime cliffAmount vestingPeriod vestingIncrement }
      permissions {
        editState send access receive setDelegate setPermissions setVerificationKey { auth txnVersion }
        setZkappUri editActionState setTokenSymbol incrementNonce setVotingFor setTiming
      }
    }
  }`,
  recentBlocks: `query ($count: Int!) { bestChain(maxLength: $count) { stateHash } }`,
  send: `mutation ($command: ZkappCommandInput!) { sendZkapp(input: { zkappCommand: $command }) { zkapp { hash } } }`,
}

const NUMBER = z
  .string()
  .regex(/^\d{1,78}$/)
  .transform(BigInt)

const NETWORK = z.object({
  networkID: z.string().regex(/^[\w:-]{1,32}$/),
  genesisConstants: z.object({ accountCreationFee: NUMBER }),
  daemonStatus: z.object({ consensusConfiguration: z.object({ slotDuration: z.int().positive() }) }),
})

const ACCOUNT = z.object({
  nonce: NUMBER,
  /** With the block that the whole account is as of. */
  balance: z.object({ total: NUMBER, liquid: NUMBER, blockHeight: NUMBER, stateHash: z.string() }),
  zkappState: z.array(NUMBER).nullable(),
  verificationKey: z.object({ hash: z.string() }).nullable(),
  timing: z.record(z.string(), z.unknown()),
  permissions: z.record(z.string(), z.unknown()).nullable(),
})
export type Account = z.output<typeof ACCOUNT>

const BLOCK = z.object({ protocolState: z.object({ consensusState: z.object({ slotSinceGenesis: NUMBER }) }) })
const ACCOUNT_AT_TIP = z.object({
  syncStatus: z.string(),
  bestChain: z.array(BLOCK).nullable(),
  account: ACCOUNT.nullable(),
})
const RECENT_BLOCKS = z.object({ bestChain: z.array(z.object({ stateHash: z.string() })) })
const SENT = z.object({ sendZkapp: z.object({ zkapp: z.object({ hash: z.string() }) }) })
const REPLY = z.object({ data: z.unknown().optional(), errors: z.array(z.object({ message: z.string() })).optional() })

/** The node has no codes for these, only words. */
const COMPLAINTS = [
  ['underpriced', /insufficient.(replace.)?fee|duplicate|overloaded/i, 'the fee is too low'],
  ['refused', /insufficient.funds/i, 'our address has too little MINA for the fee'],
  ['refused', /invalid.nonce/i, 'the nonce is used'],
  ['refused', /invalid.(proof|signature)|verification/i, 'it does not accept the proof or a signature'],
] as const

/** Always in our own words: a node's may quote the API key in its URL. */
export class NodeRefusal extends Error {
  override readonly name = 'NodeRefusal'
  readonly isUnderpriced: boolean

  constructor(request: string, complaint: string) {
    const [fault, , reason = 'for a reason that we do not know'] =
      COMPLAINTS.find(([, words]) => words.test(complaint)) ?? []
    super(`the chain's node refused ${request}: ${reason}.`)
    this.isUnderpriced = fault === 'underpriced'
  }
}

/** A Mina node's GraphQL, with every call bounded in time and every result checked. */
export class MinaNode {
  readonly #endpoint: JsonEndpoint

  constructor(url: URL, transport: Transport) {
    this.#endpoint = new JsonEndpoint(url, transport)
  }

  async network(): Promise<{ chainId: string; creationFee: bigint; slotMs: number }> {
    const { networkID, genesisConstants, daemonStatus } = await this.#ask('network', {}, NETWORK)
    const slotMs = daemonStatus.consensusConfiguration.slotDuration
    return { chainId: networkID, creationFee: genesisConstants.accountCreationFee, slotMs }
  }

  /** As of the newest block, which is the only one that a node shows accounts of. */
  async account(address: string): Promise<{ account: Account | null; slot: bigint }> {
    const { syncStatus, bestChain, account } = await this.#ask('account', { address }, ACCOUNT_AT_TIP)
    const slot = bestChain?.[0]?.protocolState.consensusState.slotSinceGenesis
    // It would show a channel as open whose dispute period is running.
    if (syncStatus !== 'SYNCED' || slot === undefined) throw new Error("the chain's node is not in sync.")
    return { account, slot }
  }

  async recentBlocks(count: number): Promise<string[]> {
    const { bestChain } = await this.#ask('recentBlocks', { count }, RECENT_BLOCKS)
    return bestChain.map(({ stateHash }) => stateHash)
  }

  async send(transaction: string): Promise<void> {
    await this.#ask('send', { command: JSON.parse(transaction) as unknown }, SENT)
  }

  close(): void {
    this.#endpoint.close()
  }

  async #ask<Result>(name: keyof typeof QUERIES, variables: object, schema: z.ZodType<Result>): Promise<Result> {
    const { status, reply } = await this.#endpoint.post({ query: QUERIES[name], variables })
    const { data, errors = [] } = REPLY.safeParse(reply).data ?? {}
    const request = `the request "${name}"`
    if (errors.length > 0) throw new NodeRefusal(request, errors.map(({ message }) => message).join())
    const checked = schema.safeParse(data)
    if (checked.success) return checked.data
    throw new Error(`the chain's node gave no valid answer to ${request} (HTTP status ${status}).`)
  }
}
