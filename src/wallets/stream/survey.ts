// What a path does to an amount, found by probing it with the very packets that the payment would be sent in.
import { Rate } from '../../kit/rate.js'
import { PaymentFailure } from '../payment.js'
import type { Connection, Sample } from './connection.js'

/** About an hour and a half of streaming. */
const MAX_PACKETS = 1_000_000n
const MAX_PROBES = 16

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
  for (let sample = start, probes = 0; probes < MAX_PROBES; probes++) {
    if (sample.arrived >= target) best = sample
    else if (sample.sent >= connection.packetLimit) {
      if (sample.arrived > 0n) return sample
      break
    }
    const next = sample.arrived === 0n ? sample.sent * 100n : rateOf(sample).smallestSourceFor(target)
    if (best !== undefined && next >= best.sent) return best
    sample = await connection.probe(next)
  }
  if (best === undefined) throw new PaymentFailure('nothing of what is sent on this path arrives.')
  return best
}
