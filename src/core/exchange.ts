import { deserializeIlpPrepare } from 'ilp-packet'
import type { Awaitable } from '../kit/awaitable.js'
import type { Backend, BackendServices, Quote } from '../kit/backend.js'
import type { Deadlines } from '../kit/deadlines.js'
import { describeError } from '../kit/errors.js'
import type { Logger } from '../kit/logger.js'
import type { Prepare } from '../kit/prepare.js'
import { Rate } from '../kit/rate.js'
import { Refusal } from '../kit/refusal.js'
import type { Reply } from '../kit/reply.js'
import type { Transport } from '../kit/transport.js'
import type { Account } from './account.js'
import type { Accounts } from './accounts.js'

const GET_RATE_TIMEOUT_MS = 10_000
const MAX_PARSED_RATES = 1024

const UNUSABLE_RATE = new Refusal('T00', 'the backend gave no usable exchange rate.')
const NO_ANSWER = new Refusal('T00', 'the backend gave no exchange rate in time.')

/** Stands in for a backend that could not be constructed. */
export const NO_BACKEND: Backend = { connect: () => Promise.resolve(), getRate: () => Promise.resolve(NaN) }

/** Gets rates from the backend, keeps those that it may keep, and tells the backend what was traded. */
export class Exchange {
  readonly backend: Backend
  /** Whether the backend has any use for `report`. */
  readonly wantsReports: boolean
  readonly #quotes = new Map<string, Map<string, Quote | Refusal>>()
  readonly #parsedRates = new Map<string, Rate>()
  readonly #deadlines: Deadlines

  constructor(
    createBackend: (services: BackendServices) => Backend,
    { accounts, deadlines, transport }: { accounts: Accounts; deadlines: Deadlines; transport: Transport },
    private readonly log: Logger,
  ) {
    this.#deadlines = deadlines
    const getInfo = (accountId: string) => accounts.getInfo(accountId)
    this.backend = createBackend({ getInfo, accounts, log, transport, ratesChanged: () => this.#quotes.clear() })
    this.wantsReports = 'submitPayment' in this.backend || 'submitPacket' in this.backend
  }

  async connect(): Promise<void> {
    try {
      await this.backend.connect()
    } catch (cause) {
      throw new Error(`the backend failed to connect: ${describeError(cause)}`, { cause })
    }
  }

  disconnect(): Promise<void> {
    return this.#tolerate('disconnect', () => this.backend.disconnect?.())
  }

  rate(source: Account, destination: Account, nowMs: number): Awaitable<Rate | Refusal> {
    if (this.backend.quote === undefined) {
      return this.#deadlines.race(this.#askForRate(source, destination), nowMs + GET_RATE_TIMEOUT_MS, NO_ANSWER)
    }

    let quote = this.#quotes.get(source.assetKey)?.get(destination.assetKey)
    if (quote === undefined || (!(quote instanceof Refusal) && nowMs > quote.validUntilMs)) {
      quote = this.#askForQuote(source, destination)
    }
    return quote instanceof Refusal ? quote : quote.rate
  }

  report(source: Account, received: Prepare, destination: Account, sent: Prepare, reply: Reply): void {
    if (reply.kind === 'refusal') return
    const payment = {
      sourceAccount: source.id,
      sourceAmount: received.amount.toString(),
      destinationAccount: destination.id,
      destinationAmount: sent.amount.toString(),
    }
    void this.#tolerate('take a report', () =>
      this.backend.submitPacket?.({
        ...payment,
        parsedPacket: deserializeIlpPrepare(received.bytes),
        result: Buffer.from(reply.bytes),
      }),
    )
    if (reply.kind === 'fulfill') void this.#tolerate('take a report', () => this.backend.submitPayment?.(payment))
  }

  #askForQuote(source: Account, destination: Account): Quote | Refusal {
    let quote
    try {
      quote = this.backend.quote?.(source.info, destination.info)
    } catch (thrown) {
      return Refusal.fromThrown(thrown)
    }
    if (!(quote instanceof Refusal || quote?.rate instanceof Rate)) return UNUSABLE_RATE

    const quotes = this.#quotes.get(source.assetKey) ?? new Map<string, Quote | Refusal>()
    this.#quotes.set(source.assetKey, quotes.set(destination.assetKey, quote))
    return quote
  }

  async #askForRate(source: Account, destination: Account): Promise<Rate | Refusal> {
    let decimal
    try {
      decimal = String(await this.backend.getRate(source.id, destination.id))
    } catch (thrown) {
      return Refusal.fromThrown(thrown)
    }

    try {
      const rate = this.#parsedRates.get(decimal) ?? Rate.of(decimal)
      if (this.#parsedRates.size >= MAX_PARSED_RATES) this.#parsedRates.clear()
      this.#parsedRates.set(decimal, rate)
      return rate
    } catch {
      return UNUSABLE_RATE
    }
  }

  async #tolerate(action: string, call: () => Promise<void> | undefined): Promise<void> {
    try {
      await call()
    } catch (error) {
      this.log.error('the backend failed to %s. error=%s', action, describeError(error))
    }
  }
}
