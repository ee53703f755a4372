import { describeError } from '../kit/errors.js'
import type { Handler, Middleware, MiddlewareContext, Pipelines } from '../kit/middleware.js'
import type { Prepare } from '../kit/prepare.js'
import type { Reply } from '../kit/reply.js'
import { type Pay, payer } from './payer.js'
import { PipelineBuilder } from './pipeline.js'

export interface NamedMiddleware {
  readonly name: string
  /** Absent for a built-in that is disabled. */
  readonly middleware: Middleware | undefined
  readonly options?: Record<string, unknown> | undefined
  readonly isBuiltIn: boolean
}

/** An account's pipelines, each composed into one function. */
export interface Handlers {
  readonly startup: Handler<undefined, void>
  readonly teardown: Handler<undefined, void>
  readonly incomingData: Handler<Prepare, Reply>
  readonly outgoingData: Handler<Prepare, Reply>
  readonly incomingMoney: Handler<bigint, void>
  /** `incomingMoney` for a settlement that is in the books already. */
  readonly creditedMoney: Handler<bigint, void>
  readonly outgoingMoney: Pay
}

const doNothing = (): void => undefined

/** Lets each middleware add its steps for one account, and joins them up with the handlers at the far ends. */
export async function composePipelines(
  middlewares: readonly NamedMiddleware[],
  services: Omit<MiddlewareContext, keyof Pipelines | 'options'>,
  ends: Pick<Handlers, 'incomingData' | 'outgoingData'> & { outgoingMoney: (amount: bigint) => Promise<void> },
): Promise<Handlers> {
  const pipelines = {
    startup: new PipelineBuilder<undefined, void>(),
    teardown: new PipelineBuilder<undefined, void>(),
    incomingData: new PipelineBuilder<Prepare, Reply>(),
    outgoingData: new PipelineBuilder<Prepare, Reply>(),
    incomingMoney: new PipelineBuilder<bigint, void>(),
    outgoingMoney: new PipelineBuilder<bigint, void>(),
  }

  const context = Object.assign(services, pipelines, { options: {} })
  const builders = Object.values(pipelines)
  for (const { name, middleware, options, isBuiltIn } of middlewares) {
    try {
      const applied = middleware?.(options === undefined ? context : { ...context, options })
      if (applied !== undefined) await applied
    } catch (cause) {
      throw new Error(`middleware "${name}" failed for account "${services.account.id}": ${describeError(cause)}`, {
        cause,
      })
    }
    if (isBuiltIn) for (const builder of builders) builder.mark(name)
  }

  const { incomingMoney } = pipelines
  return {
    startup: pipelines.startup.compose(doNothing),
    teardown: pipelines.teardown.compose(doNothing),
    incomingData: pipelines.incomingData.compose(ends.incomingData),
    outgoingData: pipelines.outgoingData.compose(ends.outgoingData),
    incomingMoney: incomingMoney.compose(doNothing),
    creditedMoney: (amount) => incomingMoney.composeWithout('balance', doNothing)(amount),
    outgoingMoney: payer(pipelines.outgoingMoney, ends.outgoingMoney),
  }
}
