import { z } from 'zod'
import type { OperationGroup } from '../kit/operation.js'

const TRANSPORT = z
  .object({
    type: z.enum(['direct', 'socks5']),
    managed: z.boolean(),
    router: z.object({ state: z.enum(['down', 'joining', 'ready']), restarts: z.int() }).optional(),
    hiddenService: z
      .object({
        hostname: z.string().optional(),
        virtualPort: z.int(),
        url: z.string().optional(),
        configuredHostname: z.string().optional().describe('Present if it is not the address of the keys.'),
      })
      .optional(),
  })
  .meta({ id: 'Transport' })

export const transportOperations: OperationGroup = {
  tag: 'Transport',
  description: 'Proxies and onion services.',
  operations: {
    'GET /transport': {
      id: 'getTransport',
      summary: 'How the connector dials, and its onion address',
      responses: { 200: ['`router` is present if it is managed.', TRANSPORT] },
    },
  },
}
