import { serializeIlpFulfill } from 'ilp-packet'
import type { Deadlines } from '../kit/deadlines.js'
import { describeError } from '../kit/errors.js'
import type { Logger } from '../kit/logger.js'
import { NO_DATA } from '../kit/packet-format.js'
import type { Prepare } from '../kit/prepare.js'
import { Refusal } from '../kit/refusal.js'
import { conditionOf, fulfillmentOfData } from './conditions.js'
import { type PacketHandler, readResponse, requestFor } from './handler.js'
import type { Invoices } from './invoices.js'

/** Kept back from the handler's time, so that our own answer still comes before the packet expires. */
const ANSWER_MARGIN_MS = 250
const COMPLAINT_SPACING_MS = 10_000

const CANNOT_FULFIL = new Refusal('F05', 'the condition is neither that of an invoice nor that of the data.')
const NO_HANDLER = new Refusal('F06', 'no app here takes packets.')
const HANDLER_FAILED = new Refusal('T00', 'the handler failed.')
const NO_TIME = new Refusal('R02', 'no time is left to ask the app.')
const HANDLER_SLOW = new Refusal('T00', 'the handler did not answer in time.')

/** Takes the packets that reach the app. The handler hears only of those that we are able to fulfil. */
export class Inbox {
  handler: PacketHandler | undefined
  /** The preimages of our own pings, by condition. */
  readonly awaitedEchoes = new Map<string, Buffer>()
  #complainedAtMs = -Infinity

  constructor(
    private readonly invoices: Invoices,
    private readonly deadlines: Deadlines,
    private readonly timeoutMs: number,
    private readonly log: Logger,
  ) {}

  /** Gives a Fulfill, or the reason for a Reject. */
  async receive(prepare: Prepare): Promise<Buffer | Refusal> {
    const echo = this.awaitedEchoes.get(prepare.executionCondition.toString('latin1'))
    if (echo !== undefined) return serializeIlpFulfill({ fulfillment: echo, data: NO_DATA })

    const invoice = this.invoices.termsOf(prepare)
    if (invoice instanceof Refusal) return invoice
    const fulfillment = invoice?.fulfillment ?? fulfillmentOfData(prepare.data)
    if (!conditionOf(fulfillment).equals(prepare.executionCondition)) return CANNOT_FULFIL

    const data = await this.#ask(prepare, invoice?.id)
    return data instanceof Refusal ? data : serializeIlpFulfill({ fulfillment, data })
  }

  async #ask(prepare: Prepare, invoiceId: string | undefined): Promise<Buffer | Refusal> {
    const { handler } = this
    // An invoice was agreed to when it was made.
    if (handler === undefined) return invoiceId === undefined ? NO_HANDLER : NO_DATA

    const nowMs = Date.now()
    const lifeMs = prepare.expiresAtMs - nowMs
    const deadlineMs = nowMs + Math.min(this.timeoutMs, Math.floor(lifeMs - Math.min(ANSWER_MARGIN_MS, lifeMs / 4)))
    if (deadlineMs <= nowMs) return NO_TIME
    const request = { ...requestFor(prepare, deadlineMs), ...(invoiceId !== undefined && { invoiceId }) }
    const answer = (async () => readResponse(await handler(request)))().catch((error: unknown) => this.#complain(error))
    return this.deadlines.race(answer, deadlineMs, HANDLER_SLOW)
  }

  /** The sender is not told what went wrong inside the app, and the log is not told for every packet. */
  #complain(error: unknown): Refusal {
    if (Date.now() - this.#complainedAtMs > COMPLAINT_SPACING_MS) {
      this.#complainedAtMs = Date.now()
      this.log.error('the handler failed. error=%s', describeError(error))
    }
    return HANDLER_FAILED
  }
}
