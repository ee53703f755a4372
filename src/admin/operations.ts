import { z } from 'zod'
import { ALERT, HEALTH, HISTORY_ENTRY, LOCAL_ROUTING_TABLE } from '../core/reply-schemas.js'
import { field, NO_ACCOUNT, type OperationGroup } from '../kit/operation.js'
import { ADJUSTMENT, HISTORY_PAGE } from './book-routes.js'
import { RATE_QUERY } from './rate-routes.js'

const { amount, asset, limit, mapOf } = field

const ACCOUNT_ID = { 'accounts/:id': "The account's id." }

const METRIC = z
  .object({
    name: z.string(),
    help: z.string(),
    type: z.string(),
    aggregator: z.string(),
    values: z.array(z.looseObject({ value: z.number(), labels: mapOf(z.union([z.string(), z.number()])) })),
  })
  .meta({ id: 'Metric' })

export const nodeOperations: OperationGroup = {
  tag: 'Node',
  description: "The connector's state, metrics and alerts.",
  pathParameters: { 'alerts/:id': "The alert's id." },
  operations: {
    'GET /health': {
      id: 'getHealth',
      summary: 'Whether the connector can forward. Anyone may ask; only the operator is told every reason.',
      responses: {
        200: ['It can, although a part may be `degraded`.', HEALTH],
        503: ['It is starting, stopping or unable to store.', HEALTH],
      },
    },
    'GET /metrics': {
      id: 'getMetrics',
      summary: 'All metrics, for Prometheus',
      responses: { 200: ["Prometheus's text format.", ['text/plain']] },
    },
    'GET /openapi.json': {
      id: 'getOpenApi',
      summary: 'This description',
      responses: { 200: ['An OpenAPI 3.1 document.', z.looseObject({ openapi: z.string() })] },
    },
    'GET /status': {
      id: 'getStatus',
      summary: 'Balances, links and chosen routes',
      responses: {
        200: [
          '`balances` and `connected` are by account id.',
          z.object({ balances: mapOf(amount), connected: mapOf(z.boolean()), localRoutingTable: LOCAL_ROUTING_TABLE }),
        ],
      },
    },
    'GET /stats': {
      id: 'getStats',
      summary: "ilp-connector's metrics as JSON",
      responses: { 200: ['The metrics.', z.array(METRIC)] },
    },
    'GET /alerts': {
      id: 'listAlerts',
      summary: "What needs the operator's eye",
      responses: { 200: ['The latest 100 of each account, oldest first.', z.object({ alerts: z.array(ALERT) })] },
    },
    'DELETE /alerts/:id': {
      id: 'dismissAlert',
      summary: 'Dismiss an alert',
      responses: { 204: 'It is gone, or never was.', 400: 'The id is not a number.' },
    },
  },
}

const FROM_PLUGIN = z.unknown().describe('Whatever the plugin gives, or `null`.')
const PLUGIN_ERRORS = { 404: NO_ACCOUNT, 502: 'The plugin failed.', 504: 'The plugin did not answer.' }

/** Takes the schemas of an account's options and of a running account, which are the configuration's. */
export const accountOperations = (options: z.ZodType, account: z.ZodType): OperationGroup => ({
  tag: 'Accounts',
  description: 'The running accounts and their plugins.',
  pathParameters: ACCOUNT_ID,
  operations: {
    'GET /accounts': {
      id: 'listAccounts',
      summary: "The connector's address and its accounts",
      responses: { 200: ['`accounts` is by id.', z.object({ address: z.string(), accounts: mapOf(account) })] },
    },
    'GET /accounts/:id': {
      id: 'getPluginInfo',
      summary: "Ask the plugin's `getAdminInfo`",
      responses: {
        200: ['Its answer.', z.object({ account: z.string(), plugin: z.string(), info: FROM_PLUGIN })],
        ...PLUGIN_ERRORS,
      },
    },
    'POST /accounts/:id': {
      id: 'sendPluginInfo',
      summary: "Hand the body to the plugin's `sendAdminInfo`",
      body: z.looseObject({}),
      responses: {
        200: ['Its answer.', z.object({ account: z.string(), plugin: z.string(), result: FROM_PLUGIN })],
        400: 'The body is no object, or the plugin has no `sendAdminInfo`.',
        ...PLUGIN_ERRORS,
      },
    },
    'POST /addAccount': {
      id: 'addAccountUntilRestart',
      summary: 'Add an account to this instance, until it restarts',
      body: z.object({ id: z.string(), options }),
      responses: {
        200: ["`plugin` is the account's id.", z.object({ plugin: z.string(), connected: z.boolean() })],
        409: 'The id or the address is taken, or the books have the id in another asset.',
        502: 'The plugin cannot connect.',
      },
    },
  },
})

const BALANCE = z
  .object({
    balance: amount.describe('Positive if the account owes the connector.'),
    minimum: limit,
    maximum: limit,
    pendingIncoming: amount,
    pendingOutgoing: amount,
    pendingSettlement: amount,
  })
  .meta({ id: 'Balance' })

const ASSET_TOTALS = z
  .object({
    assetScale: asset.assetScale,
    owedToUs: amount,
    owedByUs: amount,
    position: amount.describe('What spread and exchange have gained.'),
    settled: amount.describe('Settlements paid less settlements received.'),
    adjusted: amount,
    total: amount.describe('Zero, or the books are broken.'),
  })
  .meta({ id: 'AssetTotals' })

// The backend reads these, and another than `static` may take another form.
const RATE_TABLE = mapOf(z.union([z.string(), z.number()])).meta({
  id: 'RateTable',
  description: 'By asset code: its units for one unit of a common base.',
})
const NEW_RATES = z.union([z.object({ base: z.string().optional(), rates: RATE_TABLE }), RATE_TABLE])

export const bookOperations: OperationGroup = {
  tag: 'Books',
  description: 'Balances, their history, and exchange rates.',
  pathParameters: ACCOUNT_ID,
  operations: {
    'GET /balance': {
      id: 'listBalances',
      summary: "Each account's balance, limits and holds",
      responses: {
        200: [
          '`accounts` is by id, and absent while the `balance` middleware is disabled.',
          z.object({ accounts: mapOf(BALANCE).optional() }),
        ],
      },
    },
    'POST /balance': {
      id: 'adjustBalance',
      summary: "Add to an account's balance",
      body: ADJUSTMENT,
      responses: {
        204: 'It is stored.',
        404: NO_ACCOUNT,
        409: "It would pass a limit, the account is the connector's own, or the `balance` middleware is disabled.",
      },
    },
    'GET /ledger': {
      id: 'getTrialBalance',
      summary: 'The trial balance',
      responses: {
        200: [
          '`assets` is by asset code. `removedAccounts` are those that were deleted with a balance.',
          z.object({ assets: mapOf(ASSET_TOTALS), removedAccounts: mapOf(z.object({ ...asset, balance: amount })) }),
        ],
      },
    },
    'GET /accounts/:id/history': {
      id: 'listAccountHistory',
      summary: "An account's settlements and adjustments. `before` is a `sequence`.",
      query: HISTORY_PAGE,
      responses: { 200: ['Newest first.', z.object({ history: z.array(HISTORY_ENTRY) })], 404: NO_ACCOUNT },
    },
    'GET /rates': {
      id: 'getRates',
      summary: 'The rate between each pair of accounts. With more than 500 accounts, `from` must name one.',
      query: RATE_QUERY,
      responses: {
        200: ['By source and then by destination. `null` if there is none.', mapOf(mapOf(z.number().nullable()))],
        404: NO_ACCOUNT,
      },
    },
    'PUT /rates': {
      id: 'setRates',
      summary: 'Replace the rates of the `static` backend',
      body: NEW_RATES,
      responses: { 204: 'They are in use.', 409: 'The backend takes no rates.' },
    },
  },
}
