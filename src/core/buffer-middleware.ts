// The adapter for middlewares written for ilp-connector, which see packets as buffers and amounts as strings.
import type { AccountInfo } from '../kit/account.js'
import { parseAmount } from '../kit/amount.js'
import type { Middleware, Pipeline, Position, Step } from '../kit/middleware.js'
import { Prepare } from '../kit/prepare.js'
import { Refusal } from '../kit/refusal.js'
import { parseReply, type Reply } from '../kit/reply.js'
import type { Account } from './account.js'
import type { Accounts } from './accounts.js'
import type { Gate } from './gate.js'
import type { InheritedMetrics } from './inherited-metrics.js'
import type { Metrics } from './metrics.js'

type Method<In, Out> = (value: In, next: (value: In) => Promise<Out>) => Promise<Out>

interface Entry<In, Out> {
  name: string
  method: Method<In, Out>
}

interface BufferPipeline<In, Out> {
  insertFirst(entry: Entry<In, Out>): void
  insertLast(entry: Entry<In, Out>): void
  insertBefore(name: string, entry: Entry<In, Out>): void
  insertAfter(name: string, entry: Entry<In, Out>): void
}

export interface BufferPipelines {
  startup: BufferPipeline<undefined, void>
  teardown: BufferPipeline<undefined, void>
  incomingData: BufferPipeline<Buffer, Buffer>
  outgoingData: BufferPipeline<Buffer, Buffer>
  incomingMoney: BufferPipeline<string, void>
  outgoingMoney: BufferPipeline<string, void>
}

export interface BufferMiddleware {
  applyToPipelines(pipelines: BufferPipelines, accountId: string): Promise<void>
}

export interface BufferMiddlewareServices {
  stats: InheritedMetrics
  getInfo(accountId: string): AccountInfo
  getOwnAddress(): string
  sendData(data: Buffer, accountId: string): Promise<Buffer>
  sendMoney(amount: string, accountId: string): Promise<void>
}

export type BufferMiddlewareConstructor = new (options: object, services: BufferMiddlewareServices) => BufferMiddleware

/** A refusal reaches such a middleware as an exception. It gets a copy of a reply, which it is free to change. */
function replyAsBuffer(reply: Reply): Buffer {
  if (reply.kind === 'refusal') throw reply.toError()
  return Buffer.from(reply.bytes)
}

export function amountFromText(text: unknown): bigint {
  const amount = parseAmount(text)
  if (amount === undefined) throw new RangeError('an amount must be a whole number that is not negative.')
  return amount
}

function dataStep(method: Method<Buffer, Buffer>): Step<Prepare, Reply> {
  return async (prepare, next) => {
    const reply = await method(Buffer.from(prepare.bytes), async (bytes) => {
      const rewritten = Prepare.parse(bytes, prepare.origin)
      return replyAsBuffer(rewritten.kind === 'refusal' ? rewritten : await next(rewritten))
    })
    return parseReply(reply)
  }
}

function moneyStep(method: Method<string, void>): Step<bigint, void> {
  return (amount, next) => method(amount.toString(), async (text) => next(amountFromText(text)))
}

function lifecycleStep(method: Method<undefined, void>): Step<undefined, void> {
  return (nothing, next) => method(nothing, async () => next(nothing))
}

function adapt<In, Out, TheirIn, TheirOut>(
  pipeline: Pipeline<In, Out>,
  toStep: (method: Method<TheirIn, TheirOut>) => Step<In, Out>,
): BufferPipeline<TheirIn, TheirOut> {
  const insert = ({ name, method }: Entry<TheirIn, TheirOut>, position?: Position): void =>
    pipeline.use(name, toStep(method), position)

  return {
    insertFirst: (entry) => insert(entry, 'first'),
    insertLast: (entry) => insert(entry),
    insertBefore: (name, entry) => insert(entry, { before: name }),
    insertAfter: (name, entry) => insert(entry, { after: name }),
  }
}

export function fromBufferMiddleware(middleware: BufferMiddleware): Middleware {
  return (context) =>
    middleware.applyToPipelines(
      {
        startup: adapt(context.startup, lifecycleStep),
        teardown: adapt(context.teardown, lifecycleStep),
        incomingData: adapt(context.incomingData, dataStep),
        outgoingData: adapt(context.outgoingData, dataStep),
        incomingMoney: adapt(context.incomingMoney, moneyStep),
        outgoingMoney: adapt(context.outgoingMoney, moneyStep),
      },
      context.account.id,
    )
}

export function bufferMiddlewareServices(
  { accounts, gate, metrics }: { accounts: Accounts; gate: Gate; metrics: Metrics },
  pay: (account: Account, amount: bigint) => Promise<void>,
): BufferMiddlewareServices {
  const recipient = (accountId: string): Account => {
    const account = accounts.find(accountId)
    if (account !== undefined) return account
    throw new Refusal('F02', `tried to send to non-existent account. accountId=${accountId}`).toError()
  }

  return {
    stats: metrics.inherited,
    getInfo: (accountId) => accounts.getInfo(accountId),
    getOwnAddress: () => accounts.getOwnAddress(),
    sendData: async (data, accountId) => replyAsBuffer(await gate.originate(recipient(accountId), data)),
    sendMoney: async (amount, accountId) => pay(recipient(accountId), amountFromText(amount)),
  }
}
