// Our calls to settlement engines (IL-RFC 38).
import { hash } from 'node:crypto'
import type { Account } from '../../core/account.js'
import type { Accounts } from '../../core/accounts.js'
import { Routine } from '../../core/routine.js'
import { describeError } from '../../kit/errors.js'
import { type Fetch, type Fetched, GuardedClient } from '../../kit/guarded-client.js'
import type { Logger } from '../../kit/logger.js'
import { MAX_DATA_SIZE, NO_DATA } from '../../kit/packet-format.js'
import { Refusal } from '../../kit/refusal.js'
import { directUnlessOnion, type Transport } from '../../kit/transport.js'
import { Turns } from '../../kit/turns.js'
import { MESSAGE_LIFETIME_MS, type MessageHandler } from '../messages.js'
import type { MethodFinder } from '../method.js'

const SET_UP_INTERVAL_MS = 1000
const MAX_MESSAGES_UNDER_WAY = 16

const BUSY = new Refusal('T03', 'too many settlement messages are under way.')
const UNREACHABLE = new Refusal('T00', 'the settlement engine did not answer.')

const isSuccess = ({ status }: Fetched): boolean => status >= 200 && status < 300

/** An account's standing at its engine. */
interface Registration {
  readonly url: string
  /** Tells engines apart without the URL's path, which may hold a secret. */
  readonly name: string
  setUp: Promise<void> | undefined
  problem: string | undefined
  messagesUnderWay: number
}

export interface EngineParts {
  readonly accounts: Accounts
  /** Not while a settlement is open: the operator will need the engine's records to find out what became of it. */
  readonly mayDelete: (accountId: string) => boolean
  readonly openListener: () => Promise<void>
  readonly transport: Transport
}

export class Engines {
  readonly #client: GuardedClient
  readonly #registrations = new Map<string, Registration>()
  /** By account, so that a deletion cannot overtake the set-up of an account that is added again. */
  readonly #turns = new Turns()
  readonly #routine: Routine
  #isStopped = false

  constructor(
    private readonly parts: EngineParts,
    private readonly log: Logger,
  ) {
    // An engine runs beside the connector, so it is neither an outsider's address nor, as a rule, one to reach by proxy.
    this.#client = new GuardedClient({ allowPrivateUrls: true, transport: directUnlessOnion(parts.transport) })
    this.#routine = new Routine(() => this.#setUpAll(), SET_UP_INTERVAL_MS, log)
  }

  /** Sets up each account that has an engine, now and as accounts change. */
  track(): void {
    const { accounts } = this.parts
    const update = (account: Account): void => {
      const registration = this.#registrationOf(account)
      if (registration === undefined) return
      this.#setUp(account.id, registration).catch(() => undefined)
      this.#routine.start()
    }
    accounts.all().forEach(update)
    accounts.on('attach', update)
    accounts.on('remove', (id) => accounts.exists(id) || void this.#delete(id))
  }

  async stop(): Promise<void> {
    this.#isStopped = true
    this.#client.close()
    await this.#routine.stop()
  }

  /** The first thing that is wrong with some engine. */
  get problem(): string | undefined {
    return [...this.#registrations.values()].find(({ problem }) => problem !== undefined)?.problem
  }

  get isInUse(): boolean {
    return this.#registrations.size > 0
  }

  readonly methodFor: MethodFinder = (account) => {
    const registration = this.#registrationOf(account)
    if (registration === undefined) return undefined
    return {
      name: registration.name,
      // What is too small for its ledger is the engine's to carry.
      unit: 1n,
      pay: async ({ id, amount, book }) => {
        await this.#setUp(account.id, registration)
        const reply = await this.#call(registration, `/accounts/${account.id}/settlements`, {
          headers: { 'content-type': 'application/json', accept: 'application/json', 'idempotency-key': id },
          body: JSON.stringify({ amount: amount.toString(), scale: account.info.assetScale }),
        })
        if (isSuccess(reply)) return book()
        // Engines differ in how they say that they have forgotten an account.
        registration.setUp = undefined
        throw new Error(`the settlement engine answered with HTTP ${reply.status}.`)
      },
    }
  }

  /** Hands a message from the peer's engine to ours. It must not wait for the set-up, which may be waiting for it. */
  readonly relay: MessageHandler = async (account, message) => {
    const registration = this.#registrationOf(account)
    if (registration === undefined) return UNREACHABLE
    if (registration.messagesUnderWay >= MAX_MESSAGES_UNDER_WAY) return BUSY
    registration.messagesUnderWay++
    try {
      const headers = { 'content-type': 'application/octet-stream', accept: 'application/octet-stream' }
      const reply = await this.#call(registration, `/accounts/${account.id}/messages`, { headers, body: message })
      const fits = reply.body.length <= MAX_DATA_SIZE
      if (isSuccess(reply))
        return fits ? reply.body : new Refusal('F00', "the settlement engine's answer is too large for a packet.")
      const code = reply.status >= 500 || reply.status === 429 ? 'T00' : 'F00'
      return new Refusal(code, `the settlement engine answered with HTTP ${reply.status}.`, fits ? reply.body : NO_DATA)
    } catch {
      return UNREACHABLE
    } finally {
      registration.messagesUnderWay--
    }
  }

  /** Goes by the account's options as they are now, so that it never falls back on its plugin in between. */
  #registrationOf({ id, info }: Account): Registration | undefined {
    const url = info.settlementEngine?.url.replace(/\/+$/, '')
    if (url === undefined) this.#registrations.delete(id)
    else if (url !== this.#registrations.get(id)?.url) {
      const name = `engine ${new URL(url).host} ${hash('sha256', url).slice(0, 8)}`
      this.#registrations.set(id, { url, name, setUp: undefined, problem: undefined, messagesUnderWay: 0 })
    }
    return this.#registrations.get(id)
  }

  /** Waits for none, so that a silent engine holds up no other. */
  #setUpAll(): Promise<false> {
    for (const [id, registration] of this.#registrations) this.#setUp(id, registration).catch(() => undefined)
    return Promise.resolve(false)
  }

  #setUp(id: string, registration: Registration): Promise<void> {
    const register = async (): Promise<void> => {
      // An engine may call back as soon as it hears of an account.
      await this.parts.openListener()
      const reply = await this.#call(registration, '/accounts', {
        headers: { 'content-type': 'application/json' },
        body: JSON.stringify({ id }),
      })
      if (!isSuccess(reply) && reply.status !== 409)
        throw new Error(`the settlement engine answered with HTTP ${reply.status}.`)
      registration.problem = undefined
    }
    return (registration.setUp ??= this.#turns.take(id, register).catch((error: unknown) => {
      if (registration.problem === undefined && !this.#isStopped)
        this.log.warn(
          'could not set up an account at its engine; trying again. accountId=%s error=%s',
          id,
          describeError(error),
        )
      registration.problem = describeError(error)
      registration.setUp = undefined
      throw error
    }))
  }

  async #delete(id: string): Promise<void> {
    const registration = this.#registrations.get(id)
    this.#registrations.delete(id)
    if (registration === undefined || !this.parts.mayDelete(id)) return
    const reply = await this.#turns
      .take(id, () => this.#call(registration, `/accounts/${id}`, { method: 'DELETE' }))
      .catch(() => undefined)
    if (reply === undefined || !isSuccess(reply))
      this.log.warn('the settlement engine has not deleted an account. accountId=%s', id)
  }

  #call({ url }: Registration, path: string, request: Fetch): Promise<Fetched> {
    if (this.#isStopped) return Promise.reject(new Error('the connector is shutting down.'))
    return this.#client
      .fetch(url + path, { method: 'POST', timeoutMs: MESSAGE_LIFETIME_MS, ...request })
      .catch((cause: unknown) => {
        throw new Error(`the call to the settlement engine failed: ${describeError(cause)}.`, { cause })
      })
  }
}
