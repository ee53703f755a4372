import { z } from 'zod'
import { field, type OperationGroup } from '../kit/operation.js'
import { INVOICE } from './delivery.js'
import { PACKET, PING } from './outbox.js'

const { amount, bytes, time } = field

const NOT_READY = "The connector is not running, has no address yet, or another account has the app's id."

const SEND_RESULT = z
  .object({
    accepted: z.boolean().describe('Whether the packet was fulfilled.'),
    fulfillment: bytes.optional(),
    code: z.string().optional().describe('Of a Reject, as are `message` and `triggeredBy`.'),
    message: z.string().optional(),
    triggeredBy: z.string().optional(),
    data: bytes.optional(),
  })
  .meta({ id: 'SendResult' })

export const appOperations: OperationGroup = {
  tag: 'Apps',
  description: "Packets and invoices of the connector's own app.",
  operations: {
    'POST /admin/ilp/send': {
      id: 'sendPacket',
      summary: 'Send a packet. Without a condition, one is made from the data, and then any hop can fulfil it.',
      body: PACKET,
      responses: { 200: ['The Fulfill or the Reject.', SEND_RESULT], 409: NOT_READY },
    },
    'POST /admin/ilp/ping': {
      id: 'ping',
      summary: 'Ask a connector to echo a packet without value',
      body: PING,
      responses: {
        200: ['The Fulfill or the Reject.', SEND_RESULT.extend({ roundTripMs: z.number() })],
        409: NOT_READY,
      },
    },
    'POST /admin/invoices': {
      id: 'createInvoice',
      summary: 'Make an invoice that one packet can pay. It lasts an hour unless `expiresAt` is given.',
      body: INVOICE,
      responses: {
        200: [
          'The payer can give it to `sendPacket` as it is.',
          z
            .object({
              id: z.string(),
              destination: z.string(),
              amount,
              condition: bytes,
              executionCondition: bytes,
              expiresAt: time,
            })
            .meta({ id: 'Invoice' }),
        ],
        409: NOT_READY,
      },
    },
  },
}
