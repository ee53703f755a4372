// What two channel engines say to each other over `peer.settle`, as JSON.
import { z } from 'zod'
import { toJson } from '../../kit/json-stream.js'

const text = z.string().max(2048)
const amount = z
  .string()
  .regex(/^(0|[1-9]\d{0,77})$/)
  .transform(BigInt)

export const REQUEST = z.discriminatedUnion('type', [
  z.object({ type: z.literal('channel.terms'), chainId: text }),
  z.object({ type: z.literal('channel.claim'), chainId: text, channelId: text, amount, signature: text }),
])

export const TERMS = z.object({ address: text, contract: text, token: text, minDisputeSeconds: z.int().min(0) })

/** The total that the payee has booked. It also comes with the refusal of a claim that is not above it. */
export const RECEIPT = z.object({ credited: amount })

export type Request = z.output<typeof REQUEST>

export const encode = (message: object): Buffer => Buffer.from(toJson(message))

export function decode<Schema extends z.ZodType>(schema: Schema, data: Buffer): z.output<Schema> | undefined {
  try {
    return schema.safeParse(JSON.parse(data.toString())).data
  } catch {
    return undefined
  }
}
