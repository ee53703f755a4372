// What a path does to an amount, found by probing it with the very packets that the payment would be sent in.
import { greatest, least } from '../../kit/amount.js'
import { Rate } from '../../kit/rate.js'
import { PaymentFailure } from '../payment.js'
import type { Connection, Sample } from './connection.js'

/** About an hour and a half of streaming. */
const MAX_PACKETS = 1_000_000n
const MAX_PROBES = 40
/** A packet that is within one such part of the smallest is near enough. */
const PRECISION = 10_000n

export interface Survey {
  /** The largest packet of the payment. */
  readonly sample: Sample
  readonly sent: bigint
  readonly delivered: bigint
}

export const rateOf = ({ sent, arrived }: Sample): Rate => Rate.between(sent, arrived)

function total(sample: Sample, count: bigint, last: Sample): Survey {
  if (count >= MAX_PACKETS)
    throw new PaymentFailure(`the path takes at most ${sample.sent} a packet, which is too little for this amount.`)
  return { sample, sent: count * sample.sent + last.sent, delivered: count * sample.arrived + last.arrived }
}

export async function surveySending(connection: Connection, amount: bigint): Promise<Survey> {
  const sample = await connection.probe(amount)
  const count = (amount - 1n) / sample.sent
  const rest = amount - count * sample.sent
  return total(sample, count, rest === sample.sent ? sample : await connection.probe(rest))
}

export async function surveyDelivering(connection: Connection, target: bigint, guess: bigint): Promise<Survey> {
  const sample = await packetFor(connection, target, await connection.probe(guess))
  const count = (target - 1n) / sample.arrived
  return total(sample, count, await packetFor(connection, target - count * sample.arrived, sample))
}

/** About the smallest packet that delivers the target, or else the largest that the path takes. Something of it arrives. */
export async function packetFor(connection: Connection, target: bigint, start: Sample): Promise<Sample> {
  let best: Sample | undefined
  let tooSmall = 0n
  for (let sample = start, probes = 0; probes < MAX_PROBES; probes++) {
    if (sample.arrived >= target) best = sample
    else if (sample.sent >= connection.packetLimit) {
      if (sample.arrived > 0n) return sample
      break
    } else tooSmall = sample.sent

    const next = best === undefined ? larger(sample, target, probes) : smaller(best, target, tooSmall)
    if (next === undefined) break
    sample = await connection.probe(next)
  }
  if (best === undefined) throw new PaymentFailure('nothing of what is sent on this path arrives.')
  return best
}

/** The steps grow, since a hop that counts in a coarser unit than both ends swallows small ones. */
function larger(sample: Sample, target: bigint, misses: number): bigint {
  if (sample.arrived === 0n) return sample.sent * 100n
  const step = rateOf(sample).smallestSourceFor(target) - sample.sent
  return sample.sent + greatest(step, least(step * 16n ** BigInt(misses), sample.sent))
}

/** `undefined` if there is no smaller packet worth trying. */
function smaller(best: Sample, target: bigint, tooSmall: bigint): bigint | undefined {
  const estimate = rateOf(best).smallestSourceFor(target)
  if (estimate >= best.sent) return undefined
  if (estimate > tooSmall) return estimate
  return best.sent - tooSmall > 1n + best.sent / PRECISION ? (tooSmall + best.sent) / 2n : undefined
}
