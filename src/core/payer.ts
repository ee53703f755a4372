import type { PipelineBuilder } from './pipeline.js'

/** Sends a settlement and gives the amount that left. Rejects if that is not known. */
export type Pay = (amount: bigint, inPlaceOfPlugin?: (amount: bigint) => Promise<void>) => Promise<bigint>

/**
 * Runs the `outgoingMoney` pipeline, but believes the plugin: a middleware may change the amount or swallow an
 * error. One that never calls the plugin has paid by its own means if it stands behind `balance`, and else declined.
 */
export function payer(pipeline: PipelineBuilder<bigint, void>, sendMoney: (amount: bigint) => Promise<void>): Pay {
  return async (amount, deliver = sendMoney) => {
    const seen: { atBalance: bigint; atPlugin?: Promise<bigint> } = { atBalance: 0n }
    const callPlugin = async (sent: bigint): Promise<void> => {
      seen.atPlugin = (async () => deliver(sent))().then(() => sent)
      await seen.atPlugin
    }
    const send = pipeline.compose(callPlugin, {
      name: 'balance',
      step: (passing, next) => next((seen.atBalance = passing)),
    })

    try {
      await send(amount)
    } catch (error) {
      if (seen.atPlugin === undefined) throw error
    }
    return seen.atPlugin ?? seen.atBalance
  }
}
