import type { SendResult } from '../../delivery/outbox.js'
import type { RemoteAction } from './command.js'
import { fields } from './format.js'
import { describeReject, outliving } from './packets.js'

interface Options {
  readonly destination?: string
  readonly amount?: string
  readonly condition?: string
  readonly data?: string
  readonly text?: string
}

export const send: RemoteAction<Options> = async ({ node, options, operands }) => {
  const unused = [...operands]
  const { destination = unused.shift(), amount = unused.shift(), condition, text, timeout } = options
  if (destination === undefined || amount === undefined || unused.length > 0)
    throw new Error('give one destination and one amount, as in: ilp-connector send g.example.bob 100')
  // The API would read 1.0 as one smallest unit, which is not what anyone who types it means.
  if (!/^\d+$/.test(amount))
    throw new Error("the amount must be a whole number of the asset's smallest unit: at scale 2, 1.50 is 150.")

  const data = text === undefined ? options.data : Buffer.from(text).toString('base64')
  const packet = { destination, amount, condition, data, timeoutMs: timeout }
  const result = await node.post<SendResult>('/admin/ilp/send', packet, outliving(timeout))
  return {
    json: result,
    lines: fields({
      Outcome: result.accepted ? 'fulfilled' : `rejected with ${describeReject(result)}`,
      Fulfillment: result.fulfillment,
      Data: result.data,
    }),
    hasFailed: !result.accepted,
  }
}
