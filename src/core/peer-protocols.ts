import { hash } from 'node:crypto'
import type { Awaitable } from '../kit/awaitable.js'
import { Prepare } from '../kit/prepare.js'
import { Refusal } from '../kit/refusal.js'
import { parseReply, Reject, type Reply } from '../kit/reply.js'
import type { Account } from './account.js'
import type { Accounts } from './accounts.js'
import type { Cluster } from './cluster.js'

/** Packets between direct peers are fulfilled with 32 zero bytes. */
export const PEER_CONDITION = hash('sha256', Buffer.alloc(32), 'buffer')

const WRONG_CONDITION = new Refusal('F01', 'condition must be peer protocol condition.')
const NO_LEADER = new Refusal('T01', 'the leading instance cannot be reached.')
const UNKNOWN_PROTOCOL = new Refusal('F01', 'unknown peer protocol.')

export type PeerProtocol = (source: Account, prepare: Prepare) => Awaitable<Reply>

/** Answers packets to `peer.*`, which are meant for us and are never forwarded. */
export class PeerProtocols {
  readonly #byDestination = new Map<string, PeerProtocol>()
  readonly #otherConditions = new Map<string, Buffer>()

  constructor(
    private readonly accounts: Accounts,
    private readonly cluster: Cluster,
  ) {}

  /** For a protocol that one instance of a cluster speaks for all. */
  registerAtLeader(destination: string, protocol: PeerProtocol, otherCondition?: Buffer): void {
    const forward = this.cluster.atLeader(destination, async ([accountId, bytes]: [string, Buffer]) => {
      const prepare = Prepare.parse(bytes)
      const reply = prepare.kind === 'refusal' ? prepare : await protocol(this.accounts.get(accountId), prepare)
      return (reply.kind === 'refusal' ? Reject.from(reply, this.accounts.ownAddress) : reply).bytes
    })
    const hereOrThere: PeerProtocol = (source, prepare) =>
      this.cluster.isLeading
        ? protocol(source, prepare)
        : forward([source.id, prepare.bytes]).then(parseReply, () => NO_LEADER)
    this.register(destination, hereOrThere, otherCondition)
  }

  register(destination: string, protocol: PeerProtocol, otherCondition?: Buffer): void {
    if (otherCondition !== undefined) this.#otherConditions.set(destination, otherCondition)
    this.#byDestination.set(destination, protocol)
  }

  async handle(source: Account, prepare: Prepare): Promise<Reply> {
    const { executionCondition: condition, destination } = prepare
    if (!condition.equals(PEER_CONDITION) && !this.#otherConditions.get(destination)?.equals(condition))
      return WRONG_CONDITION
    try {
      return await (this.#byDestination.get(destination)?.(source, prepare) ?? UNKNOWN_PROTOCOL)
    } catch (thrown) {
      return Refusal.fromThrown(thrown)
    }
  }
}
