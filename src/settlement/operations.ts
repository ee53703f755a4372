import { z } from 'zod'
import { field, type OperationGroup } from '../kit/operation.js'
import { RESOLUTION } from './routes.js'

const SETTLEMENT = z
  .object({
    id: z.string(),
    accountId: z.string(),
    amount: field.amount,
    paying: field.amount.optional().describe('What is paid instead, where a middleware has changed the amount.'),
    createdAt: field.time,
    via: z.string().optional().describe('The engine or chain that pays it.'),
    state: z.enum(['sending', 'unknown']),
    reason: z.string().optional().describe('Why the outcome is unknown, or why the latest attempt failed.'),
  })
  .meta({ id: 'Settlement' })

export const settlementOperations: OperationGroup = {
  tag: 'Settlements',
  description: 'Settlements that have begun and not ended.',
  pathParameters: { 'settlements/:id': "The settlement's id." },
  operations: {
    'GET /settlements': {
      id: 'listOpenSettlements',
      summary: 'The settlements that are being sent, or whose outcome is unknown',
      responses: { 200: ['Oldest first.', z.object({ settlements: z.array(SETTLEMENT) })] },
    },
    'POST /settlements/:id/resolve': {
      id: 'resolveSettlement',
      summary: 'Say how a settlement of unknown outcome has ended',
      body: RESOLUTION,
      responses: {
        200: ['It is booked.', SETTLEMENT.extend({ state: RESOLUTION.shape.outcome })],
        404: 'No open settlement has this id.',
        409: 'It is still being sent, or a chain has paid what is said to be `not-sent`.',
      },
    },
  },
}
