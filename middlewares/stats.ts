import { performance } from 'node:perf_hooks'
import {
  after,
  type Middleware,
  type Prepare,
  type Reply,
  RESULT_OF,
  type Step,
  type TrafficCounters,
} from '../src/kit/index.js'

function countPackets(counters: TrafficCounters): Step<Prepare, Reply> {
  return (prepare, next) => {
    const startedAtMs = performance.now()
    return after(next(prepare), (reply) => {
      const code = reply.kind === 'reject' ? reply.code : undefined
      counters.countPacket(RESULT_OF[reply.kind], performance.now() - startedAtMs, code)
      return reply
    })
  }
}

function noteSettlements(counters: TrafficCounters): Step<bigint, void> {
  return async (amount, next) => {
    try {
      await next(amount)
      counters.noteSettlement('succeeded', amount)
    } catch (error) {
      counters.noteSettlement('failed', amount)
      throw error
    }
  }
}

/** Counts and times packets and settlements, for `/stats` and `/metrics`. */
export const stats: Middleware = ({ counters, incomingData, outgoingData, incomingMoney, outgoingMoney }) => {
  incomingData.use('stats', countPackets(counters.incoming))
  outgoingData.use('stats', countPackets(counters.outgoing))
  incomingMoney.use('stats', noteSettlements(counters.incoming))
  outgoingMoney.use('stats', noteSettlements(counters.outgoing))
}
