// Things of the core that more than one feature shows in its admin routes.
import { z } from 'zod'
import { field } from '../kit/operation.js'

const { amount, mapOf, time } = field

export const HEALTH = z
  .object({
    status: z.enum(['ok', 'degraded', 'unavailable']),
    checks: mapOf(z.string()).describe('By part: `ok`, or what is wrong.'),
  })
  .meta({ id: 'Health' })

export const ALERT = z
  .object({
    id: z.int(),
    accountId: z.string(),
    triggeredBy: z.string().describe("The address that a peer's Reject names. Empty for an alert of our own."),
    message: z.string(),
    count: z.int(),
    createdAt: time,
    updatedAt: time,
  })
  .meta({ id: 'Alert' })

export const HISTORY_ENTRY = z
  .object({
    sequence: z.int(),
    at: time,
    type: z.enum(['settlement', 'adjustment', 'exchange']),
    amount,
    balance: amount.describe('After the entry.'),
    direction: z.enum(['incoming', 'outgoing']).optional(),
    outcome: z.string().optional(),
    resolvedBy: z.string().optional(),
    settlementId: z.string().optional(),
    channelId: z.string().optional(),
    reference: z.string().optional().describe('The id that an incoming settlement came with.'),
    note: z.string().optional(),
  })
  .meta({ id: 'HistoryEntry' })

export const LOCAL_ROUTING_TABLE = mapOf(
  z.object({ nextHop: z.string(), path: z.string().describe('Addresses, joined by spaces.') }),
).meta({ id: 'LocalRoutingTable', description: 'The chosen route of each prefix.' })
