import { performance } from 'node:perf_hooks'
import { Prepare } from '../kit/prepare.js'
import { Refusal } from '../kit/refusal.js'
import { Reject, type Reply } from '../kit/reply.js'
import type { Ledger, Spender } from '../ledger/ledger.js'
import type { Account } from './account.js'
import type { Accounts } from './accounts.js'
import type { PacketWatch } from './packet-watch.js'

const MAX_BYTES_IN_FLIGHT = 256 * 1024 * 1024

const STARTING = new Refusal('T01', 'the connector is starting.')
export const SHUTTING_DOWN = new Refusal('T01', 'the connector is shutting down.')
const ACCOUNT_CLOSING = new Refusal('T01', 'the account is being changed or removed.')
const TOO_MANY_IN_FLIGHT = new Refusal('T03', 'too many packets in flight.')

/** Where every packet enters and its reply leaves: parsed once on the way in, and booked on the way out. */
export class Gate {
  /** The answer to every new packet, while the connector takes none. */
  closedWith: Refusal | undefined = STARTING

  constructor(
    private readonly accounts: Accounts,
    private readonly ledger: Ledger,
    private readonly watch: PacketWatch,
  ) {}

  /** A packet from the account. Rejects only if `errorHandler` is disabled. */
  async receive(account: Account, bytes: unknown, spender?: Spender): Promise<Buffer> {
    const prepare = this.#admit(account, bytes)
    if (prepare.kind === 'refusal') {
      account.counters.incoming.packets.failed++
      return Reject.from(prepare, this.accounts.ownAddress).bytes
    }

    if (spender !== undefined) this.ledger.spend(prepare, spender)
    account.packetsInFlight++
    account.bytesInFlight += prepare.bytes.length
    const startedAtMs = this.watch.isActive ? performance.now() : 0
    let outcome: Reply
    try {
      outcome = await account.handlers.incomingData(prepare)
    } catch (fault) {
      // No step should throw. If one does, the packet's hold must still be released.
      outcome = Reject.from(Refusal.fromThrown(fault, 'T00'), this.accounts.ownAddress)
    }
    const reply = await this.ledger.finish(prepare, outcome)
    account.packetsInFlight--
    account.bytesInFlight -= prepare.bytes.length
    if (startedAtMs > 0) this.watch.show(account.id, prepare, reply, performance.now() - startedAtMs)

    if (reply.kind !== 'refusal') return reply.bytes
    if (reply === outcome) throw reply.toError()
    return Reject.from(reply, this.accounts.ownAddress).bytes
  }

  /** A packet of the connector's own, straight into the account's outgoing pipeline. */
  async originate(account: Account, bytes: unknown): Promise<Reply> {
    const prepare = Prepare.parse(bytes)
    if (prepare.kind === 'refusal') return prepare
    return this.ledger.finish(prepare, await account.handlers.outgoingData(prepare))
  }

  #admit(account: Account, bytes: unknown): Prepare | Refusal {
    if (this.closedWith !== undefined && this.closedWith !== STARTING) return this.closedWith
    if (account.isClosing) return ACCOUNT_CLOSING
    if (account.packetsInFlight >= account.maxPacketsInFlight || account.bytesInFlight >= MAX_BYTES_IN_FLIGHT) {
      return TOO_MANY_IN_FLIGHT
    }

    const prepare = Prepare.parse(bytes)
    // A parent speaks of routes as soon as we connect, before we have an address, and is slow to say it again.
    const isAboutRoutes = this.closedWith && prepare.kind === 'prepare' && prepare.destination.startsWith('peer.route.')
    return isAboutRoutes ? prepare : (this.closedWith ?? prepare)
  }
}
