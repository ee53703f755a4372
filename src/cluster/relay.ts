import type { Account } from '../core/account.js'
import type { Accounts } from '../core/accounts.js'
import type { Elsewhere, Payout } from '../core/link.js'
import type { Deadlines } from '../kit/deadlines.js'
import { describeError, propertyOf } from '../kit/errors.js'
import { Prepare } from '../kit/prepare.js'
import { PACKET_EXPIRED, Refusal } from '../kit/refusal.js'
import { parseReply, type Reply } from '../kit/reply.js'
import { countUnpaced } from '../kit/standing.js'
import type { Mesh } from './mesh.js'
import type { Wire } from './wire.js'

const CUT_OFF = new Refusal('T01', 'the instance that has the link did not answer.')
const NOT_CONNECTED = { message: 'the account is not connected.', isNotSent: true }

/** `undefined` if the instance has nobody to give the packet to. */
type Relayed = Buffer | [code: string, message: string] | undefined
type PayoutFault = { readonly message: string; readonly isNotSent: boolean } | undefined

/** Knows which accounts have a link at which other instance, and uses those links for this one. */
export class Relay {
  /** Once set, it takes on nothing more for the others, whose traffic would keep shutdown waiting. */
  isLeaving = false
  /** By account. */
  readonly #linked = new Map<string, Set<string>>()

  constructor(
    private readonly mesh: Mesh,
    private readonly accounts: Accounts,
    private readonly deadlines: Deadlines,
  ) {
    mesh.handlers.set('links', ([ids, isUp]: [string[], boolean], from) =>
      ids.forEach((id) => this.#hear(id, from, isUp)),
    )
    mesh.handlers.set('packet', ([id, bytes]: [string, Buffer]) => this.#sendHere(id, bytes))
    mesh.handlers.set('payout', ([id, payout]: [string, Payout]) => this.#payHere(id, payout))
    mesh.on('silence', (instanceId) => this.#accountsAt(instanceId).forEach((id) => this.#hear(id, instanceId, false)))
    mesh.on('reach', (instanceId, isReached) => {
      const here = accounts.all().filter(({ link }) => link.isReportedUp)
      if (isReached) mesh.wireTo(instanceId)?.tell('links', [here.map(({ id }) => id), true])
      for (const id of this.#accountsAt(instanceId)) this.#announce(id, isReached)
    })
  }

  elsewhere(accountId: string): Elsewhere {
    return {
      isConnected: () => this.#wiresFor(accountId).length > 0,
      tell: (isConnectedHere) => this.mesh.tellAll('links', [[accountId], isConnectedHere]),
      send: (bytes) => this.#send(accountId, bytes),
      pay: (payout) => this.#pay(accountId, payout),
    }
  }

  #wiresFor(accountId: string): Wire[] {
    return [...(this.#linked.get(accountId) ?? [])].flatMap((instanceId) => this.mesh.wireTo(instanceId) ?? [])
  }

  #accountsAt(instanceId: string): string[] {
    return [...this.#linked].flatMap(([id, instances]) => (instances.has(instanceId) ? [id] : []))
  }

  #hear(accountId: string, instanceId: string, isUp: boolean): void {
    const instances = this.#linked.get(accountId) ?? new Set()
    if (isUp) instances.add(instanceId)
    else instances.delete(instanceId)
    if (instances.size > 0) this.#linked.set(accountId, instances)
    else this.#linked.delete(accountId)
    this.#announce(accountId, isUp)
  }

  /** A link that comes up is news even beside another, since its peer may have restarted. */
  #announce(accountId: string, isUp: boolean): void {
    const account = this.accounts.find(accountId)
    if (account?.link.isConnected() === isUp) this.accounts.emit('link', account, isUp)
  }

  /** Only an instance that has not sent the packet is followed by another, so it is sent at most once. */
  async #send(accountId: string, bytes: Buffer): Promise<Reply | undefined> {
    try {
      for (const wire of this.#wiresFor(accountId)) {
        const relayed = (await wire.ask('packet', [accountId, bytes])) as Relayed
        if (relayed !== undefined) return Array.isArray(relayed) ? new Refusal(...relayed) : parseReply(relayed)
      }
      return undefined
    } catch {
      return CUT_OFF
    }
  }

  async #sendHere(accountId: string, bytes: Buffer): Promise<Relayed> {
    countUnpaced()
    const account = this.#openAccount(accountId)
    if (!account?.link.reachesHere(bytes)) return undefined
    const prepare = Prepare.parse(bytes)
    if (prepare.kind === 'refusal') return [prepare.code, prepare.message]
    // So that the link is not closed under it.
    account.packetsInFlight++
    const reply = await this.deadlines.race(account.link.sendHere(bytes), prepare.expiresAtMs, PACKET_EXPIRED)
    account.packetsInFlight--
    return reply.kind === 'refusal' ? [reply.code, reply.message] : reply.bytes
  }

  async #pay(accountId: string, payout: Payout): Promise<void> {
    let fault: PayoutFault = NOT_CONNECTED
    for (const wire of this.#wiresFor(accountId))
      if (fault?.isNotSent) fault = (await wire.ask('payout', [accountId, payout])) as PayoutFault
    if (fault !== undefined) throw Object.assign(new Error(fault.message), { isNotSent: fault.isNotSent })
  }

  async #payHere(accountId: string, payout: Payout): Promise<PayoutFault> {
    const account = this.#openAccount(accountId)
    if (!account?.link.isInServiceHere()) return NOT_CONNECTED
    // One with an id can be asked for again, so the link need not stay open for it.
    const weight = payout.id === undefined ? 1 : 0
    account.settlementsUnderWay += weight
    try {
      await account.link.pay(payout)
      return undefined
    } catch (error) {
      return { message: describeError(error), isNotSent: propertyOf(error, 'isNotSent') === true }
    } finally {
      account.settlementsUnderWay -= weight
    }
  }

  #openAccount(accountId: string): Account | undefined {
    const account = this.accounts.find(accountId)
    return this.isLeaving || account?.isClosing ? undefined : account
  }
}
