import { z } from 'zod'
import { ALERT, HEALTH, HISTORY_ENTRY } from '../core/reply-schemas.js'
import { field, type OperationGroup } from '../kit/operation.js'
import { ACCOUNT_QUERY, ALERT_QUERY, FILTER } from './explorer.js'

const { amount, asset, limit } = field

const TO_THE_PAGE = { summary: 'The way to the page', responses: { 302: 'To `explorer/`.' } }

const ACCOUNT_ROW = z
  .object({
    id: z.string(),
    relation: z.enum(['parent', 'peer', 'child']),
    ...asset,
    isConnected: z.boolean(),
    books: z
      .object({
        balance: amount,
        minimum: limit,
        maximum: limit,
        settleThreshold: limit.optional(),
        pendingIncoming: amount,
        pendingOutgoing: amount,
        pendingSettlement: amount,
        usage: z.number().optional().describe('From 0 to 1: how much of the nearer limit is used.'),
      })
      .optional(),
  })
  .meta({ id: 'ExplorerAccount' })

export const explorerOperations: OperationGroup = {
  tag: 'Explorer',
  description: 'The web page, and what it reads.',
  pathParameters: { 'files/*name': 'Such as `page/main.js`.' },
  operations: {
    'GET /': { id: 'getRoot', ...TO_THE_PAGE },
    'GET /explorer': { id: 'getExplorer', ...TO_THE_PAGE },
    'GET /explorer/': {
      id: 'getExplorerPage',
      summary: 'The page',
      responses: { 200: ['It holds no data.', ['text/html']] },
    },
    'GET /explorer/files/*name': {
      id: 'getExplorerFile',
      summary: 'A script, style or image of the page',
      responses: {
        200: ['The file.', ['text/javascript', 'text/css', 'text/html', 'image/svg+xml']],
        404: 'The page has no such file.',
      },
    },
    'GET /explorer/events': {
      id: 'watchTraffic',
      summary: 'Counts of all packets, and a sample of those that pass the filter',
      query: FILTER,
      responses: {
        200: ['Server-sent events, one a second, each with JSON as its data.', ['text/event-stream']],
        503: 'There are 16 watchers already.',
      },
    },
    'GET /explorer/accounts': {
      id: 'searchAccounts',
      summary: 'A page of accounts with their books',
      query: ACCOUNT_QUERY,
      responses: {
        200: ['`total` counts all that match.', z.object({ total: z.int(), accounts: z.array(ACCOUNT_ROW) })],
      },
    },
    'GET /explorer/settlements': {
      id: 'listRecentSettlements',
      summary: 'The latest 50 settlements of all accounts',
      responses: {
        200: [
          'Newest first.',
          z.object({ settlements: z.array(HISTORY_ENTRY.extend({ accountId: z.string(), ...asset })) }),
        ],
      },
    },
    'GET /explorer/alerts': {
      id: 'listRecentAlerts',
      summary: 'The latest alerts',
      query: ALERT_QUERY,
      responses: { 200: ['Newest first. `total` counts all.', z.object({ total: z.int(), alerts: z.array(ALERT) })] },
    },
    'GET /explorer/health': {
      id: 'getExplorerHealth',
      summary: 'The same as `/health`, behind the key',
      responses: { 200: ['Whatever the `status`.', HEALTH] },
    },
  },
}
