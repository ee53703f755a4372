import { setTimeout as sleep } from 'node:timers/promises'
import type { SendResult } from '../../delivery/outbox.js'
import type { RemoteAction } from './command.js'
import { describeReject, outliving } from './packets.js'

interface Options {
  readonly count: number
  readonly interval: number
}

type Reply = SendResult & { roundTripMs: number }

function summarise(timesMs: readonly number[]): Record<'minimum' | 'mean' | 'maximum', number> | null {
  if (timesMs.length === 0) return null
  const mean = timesMs.reduce((sum, timeMs) => sum + timeMs) / timesMs.length
  return { minimum: Math.min(...timesMs), mean, maximum: Math.max(...timesMs) }
}

export const ping: RemoteAction<Options> = async ({ node, options, operands: [destination], progress }) => {
  const { count, interval, timeout } = options
  const replies: Reply[] = []
  for (let sequence = 1; sequence <= count; sequence++) {
    if (sequence > 1) await sleep(interval)
    const reply = await node.post<Reply>('/admin/ilp/ping', { destination, timeoutMs: timeout }, outliving(timeout))
    replies.push(reply)
    progress(
      reply.accepted
        ? `${sequence}: reply from ${destination} in ${reply.roundTripMs.toFixed(2)} ms`
        : `${sequence}: rejected with ${describeReject(reply)}`,
    )
  }

  const timesMs = replies.filter(({ accepted }) => accepted).map(({ roundTripMs }) => roundTripMs)
  const [received, lost, roundTripMs] = [timesMs.length, count - timesMs.length, summarise(timesMs)]
  const lines = ['', `${count} sent, ${received} received, ${lost} lost`]
  if (roundTripMs !== null) {
    const figures = Object.entries(roundTripMs).map(([name, timeMs]) => `${name} ${timeMs.toFixed(2)} ms`)
    lines.push(`Round trip: ${figures.join(', ')}`)
  }
  return { json: { destination, sent: count, received, lost, roundTripMs, replies }, lines, hasFailed: lost > 0 }
}
