// Gathers what each feature says of its admin routes. It is loaded by the first request for `/openapi.json`.
import { z } from 'zod'
import { openApiDocument } from './admin/openapi.js'
import { accountOperations, bookOperations, nodeOperations } from './admin/operations.js'
import { clusterOperations } from './cluster/operations.js'
import type { Config } from './config/index.js'
import { accountSchema } from './config/schema/account.js'
import { appOperations } from './delivery/operations.js'
import { explorerOperations } from './explorer/operations.js'
import type { AdminRoute } from './kit/http.js'
import type { OperationGroup } from './kit/operation.js'
import { openPaymentsOperations } from './open-payments/operations.js'
import { peeringOperations } from './peering/operations.js'
import { provisioningOperations } from './provisioning/operations.js'
import { channelOperations } from './settlement/channels/operations.js'
import { settlementOperations } from './settlement/operations.js'
import { toonOperations } from './toon-operations.js'
import { transportOperations } from './transport/operations.js'
import { VERSION } from './version.js'
import { walletOperations } from './wallets/operations.js'

const ACCOUNT_OPTIONS = accountSchema.meta({ id: 'AccountOptions' })

/** As `Account.describe` gives it. */
const ACCOUNT = z
  .object({
    info: z.object(accountSchema.omit({ options: true }).shape).meta({ id: 'AccountInfo' }),
    connected: z.boolean(),
    adminInfo: z.boolean().describe('Whether its plugin has anything to say in `GET /accounts/{id}`.'),
  })
  .meta({ id: 'Account' })

export const OPERATION_GROUPS: readonly OperationGroup[] = [
  nodeOperations,
  accountOperations(ACCOUNT_OPTIONS, ACCOUNT),
  provisioningOperations(ACCOUNT_OPTIONS, ACCOUNT),
  bookOperations,
  peeringOperations,
  settlementOperations,
  channelOperations,
  walletOperations,
  openPaymentsOperations,
  appOperations,
  clusterOperations,
  transportOperations,
  explorerOperations,
  toonOperations,
]

export const describeAdminApi = (routes: readonly Omit<AdminRoute, 'handle'>[], { adminApiKey }: Config): object =>
  openApiDocument(routes, OPERATION_GROUPS, { version: VERSION, needsKey: adminApiKey !== '' })
