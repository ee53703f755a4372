import type { Awaitable } from '../kit/awaitable.js'
import { backoffMs } from '../kit/backoff.js'
import { describeError } from '../kit/errors.js'
import type { Logger } from '../kit/logger.js'
import type { DataHandler, MoneyHandler, Plugin } from '../kit/plugin.js'
import { Refusal } from '../kit/refusal.js'
import { parseReply, type Reply } from '../kit/reply.js'
import { waitAtMost } from '../kit/waiting.js'

const FIRST_RETRY_MS = 500
const LONGEST_RETRY_MS = 30_000
const DISCONNECT_TIMEOUT_MS = 2000

const sendFailure = (thrown: unknown): Refusal => Refusal.fromThrown(thrown, 'F02', 'failed to send packet: ')

const NOT_CONNECTED = new Refusal('T01', 'no connection to the account.')

/** With an id it goes to the plugin's `sendSettlement`, and without one to its `sendMoney`. */
export interface Payout {
  readonly amount: string
  readonly id?: string | undefined
}

/** The same account's links at the other instances of a cluster. */
export interface Elsewhere {
  isConnected(): boolean
  tell(isConnectedHere: boolean): void
  /** Never rejects. Gives `undefined` if none of them has sent the packet. */
  send(bytes: Buffer): Promise<Reply | undefined>
  pay(payout: Payout): Promise<void>
}

export interface LinkOwner {
  readonly elsewhere?: Elsewhere | undefined
  onChange(isConnected: boolean): void
  /** Whether the same plugin instance has been given to another account. */
  hasReusedPlugin(): boolean
}

/** Stands between the connector and one plugin, so that nothing the plugin does wrong reaches another account. */
export class Link {
  #state: 'new' | 'wanted' | 'closed' = 'new'
  #wasConnected = false
  #isAttached = false
  /** Set if the plugin would not take our handlers, which leaves it of no use. */
  #fault: Error | undefined
  #firstAttempt: Promise<void> | undefined
  #retryTimer: NodeJS.Timeout | undefined

  constructor(
    readonly plugin: Plugin,
    private readonly log: Logger,
    private readonly owner: LinkOwner,
  ) {}

  isConnected(): boolean {
    return this.#isConnectedHere() || this.isConnectedElsewhere()
  }

  isConnectedElsewhere(): boolean {
    return this.owner.elsewhere?.isConnected() ?? false
  }

  /** What the other instances have last been told of this one's plugin. */
  get isReportedUp(): boolean {
    return this.#wasConnected && this.#state !== 'closed'
  }

  #isConnectedHere(): boolean {
    if (this.#fault !== undefined) return false
    try {
      const answer: unknown = this.plugin.isConnected()
      if (typeof answer === 'boolean') return answer
      if (answer instanceof Promise) answer.catch(() => undefined)
      return Boolean(answer)
    } catch {
      return false
    }
  }

  /** Connected, and at our request: before `connect`, a plugin that claims to be connected is not ours to use. */
  isInService(): boolean {
    return this.#state === 'wanted' && this.isConnected()
  }

  isInServiceHere(): boolean {
    return this.#state === 'wanted' && this.#isConnectedHere()
  }

  /** Whether this instance's own plugin has somebody to give the packet to. */
  reachesHere(packet: Buffer): boolean {
    try {
      return this.#isConnectedHere() && this.plugin.reaches?.(packet) !== false
    } catch {
      return true
    }
  }

  /** Notices a change that the plugin has not announced. Says whether the link turned out to be down. */
  poll(): boolean {
    const isConnected = this.#isConnectedHere()
    if (this.#state !== 'wanted' || isConnected === this.#wasConnected) return false
    this.#report(isConnected)
    return !isConnected
  }

  /** Never throws. */
  send(bytes: Buffer): Awaitable<Reply> {
    const { elsewhere } = this.owner
    if (elsewhere === undefined || this.reachesHere(bytes)) return this.sendHere(bytes)
    return elsewhere
      .send(bytes)
      .then((reply) => reply ?? (this.#isConnectedHere() ? this.sendHere(bytes) : NOT_CONNECTED))
  }

  async pay({ amount, id }: Payout): Promise<void> {
    const { elsewhere } = this.owner
    if (elsewhere !== undefined && !this.#isConnectedHere()) await elsewhere.pay({ amount, id })
    else await (id === undefined ? this.plugin.sendMoney(amount) : this.plugin.sendSettlement?.(id, amount))
  }

  /** Never throws. */
  sendHere(bytes: Buffer): Awaitable<Reply> {
    try {
      return Promise.resolve(this.plugin.sendData(bytes)).then(parseReply, sendFailure)
    } catch (thrown) {
      return sendFailure(thrown)
    }
  }

  /** Never throws. If the plugin does, the link stays down and `connect` gives the reason. */
  attach(onData: DataHandler, onMoney: MoneyHandler): void {
    const fail = (cause: unknown): void => {
      this.#fault = new Error(`the plugin would not take its handlers: ${describeError(cause)}`, { cause })
      this.log.error('the account is out of service. error=%s', this.#fault.message)
    }
    // These return nothing by contract, but one that is `async` fails by its promise.
    const call = (method: () => unknown): void => void Promise.resolve(method()).catch(fail)
    try {
      call(() => this.plugin.registerDataHandler(onData))
      this.#isAttached = true
      call(() => this.plugin.registerMoneyHandler(onMoney))
      call(() => this.plugin.on?.('connect', this.#onConnect))
      call(() => this.plugin.on?.('disconnect', this.#onDisconnect))
      call(() => this.plugin.on?.('error', this.#onError))
    } catch (error) {
      fail(error)
    }
  }

  /** Settles as the first attempt does. After a failure it keeps trying until the link is closed. */
  connect(timeout: number): Promise<void> {
    return (this.#firstAttempt ??= this.#attempt(timeout, 0))
  }

  async close(): Promise<void> {
    // A plugin that is waiting for its peer is not connected, but holds a port or a timer all the same.
    const isInUse = this.#state === 'wanted' || (this.#isAttached && this.#isConnectedHere())
    this.#state = 'closed'
    this.owner.elsewhere?.tell(false)
    clearTimeout(this.#retryTimer)

    if (isInUse) await this.#disconnect()
    if (!this.#isAttached) return
    this.#isAttached = false
    // The error listener stays, since an error event that nobody hears is thrown.
    void this.#tolerate('detach', () => this.plugin.removeListener?.('connect', this.#onConnect))
    void this.#tolerate('detach', () => this.plugin.removeListener?.('disconnect', this.#onDisconnect))
    void this.#tolerate('detach', () => this.plugin.deregisterDataHandler())
    void this.#tolerate('detach', () => this.plugin.deregisterMoneyHandler())
  }

  async #attempt(timeout: number, failures: number): Promise<void> {
    if (this.#fault !== undefined) throw this.#fault
    if (this.#isClosed()) return
    this.#state = 'wanted'
    // That puts the account in service, although its peer may never come to this instance.
    if (failures === 0 && this.isConnectedElsewhere()) this.owner.onChange(true)
    try {
      if (!this.#isConnectedHere()) await this.plugin.connect({ timeout })
    } catch (error) {
      this.#retryLater(timeout, failures + 1, error)
      throw error
    }
    // A plugin that was told to disconnect half way through connecting may have opened its port all the same.
    if (this.#isClosed() && this.#isConnectedHere() && !this.owner.hasReusedPlugin()) await this.#disconnect()
    this.#report(this.#isConnectedHere())
  }

  #isClosed(): boolean {
    return this.#state === 'closed'
  }

  async #disconnect(): Promise<void> {
    const disconnected = this.#tolerate('disconnect', () => this.plugin.disconnect())
    if (!(await waitAtMost(DISCONNECT_TIMEOUT_MS, disconnected))) this.log.warn('the plugin hangs in disconnect.')
  }

  #retryLater(timeout: number, failures: number, error: unknown): void {
    if (this.#state === 'closed') return
    const delayMs = backoffMs(failures, FIRST_RETRY_MS, LONGEST_RETRY_MS)
    this.log.warn('could not connect; trying again in %d ms. error=%s', delayMs, describeError(error))
    this.#retryTimer = setTimeout(() => void this.#attempt(timeout, failures).catch(() => undefined), delayMs)
  }

  async #tolerate(action: string, run: () => unknown): Promise<void> {
    try {
      await run()
    } catch (error) {
      this.log.warn('the plugin failed to %s. error=%s', action, describeError(error))
    }
  }

  #report(isConnected: boolean): void {
    // A second "connect" is passed on too: the peer may have restarted without our seeing it leave.
    if (this.#state === 'closed' || (!isConnected && !this.#wasConnected)) return
    if (isConnected !== this.#wasConnected) this.log.info(isConnected ? 'connected.' : 'disconnected.')
    this.#wasConnected = isConnected
    this.owner.elsewhere?.tell(isConnected)
    if (isConnected || !this.isConnectedElsewhere()) this.owner.onChange(isConnected)
  }

  // Some plugins announce a change before `isConnected` shows it, and some "disconnect" for a stranger's socket.
  readonly #onConnect = (): void => {
    if (this.#isConnectedHere()) this.#report(true)
    else setImmediate(() => this.#report(this.#isConnectedHere()))
  }

  readonly #onDisconnect = (): void => {
    if (this.#isConnectedHere()) setImmediate(() => this.#isConnectedHere() || this.#report(false))
    else this.#report(false)
  }

  readonly #onError = (error: unknown): void => {
    this.log.error('the plugin reported an error. error=%s', describeError(error))
  }
}
