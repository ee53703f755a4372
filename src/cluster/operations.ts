import { z } from 'zod'
import type { OperationGroup } from '../kit/operation.js'

const INSTANCE = z
  .object({ id: z.string(), address: z.string(), isLeader: z.boolean(), isReached: z.boolean() })
  .meta({ id: 'Instance' })

export const clusterOperations: OperationGroup = {
  tag: 'Cluster',
  description: 'The instances on a shared store.',
  operations: {
    'GET /cluster': {
      id: 'getCluster',
      summary: 'The instances whose lease is running',
      responses: {
        200: [
          'As the instance `instanceId` sees them.',
          z.object({ instanceId: z.string(), instances: z.array(INSTANCE) }),
        ],
      },
    },
  },
}
