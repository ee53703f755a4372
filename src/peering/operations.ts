import { z } from 'zod'
import { LOCAL_ROUTING_TABLE } from '../core/reply-schemas.js'
import { field, type OperationGroup } from '../kit/operation.js'
import { DELETION, EXPLANATION, LISTING, PAGE, ROUTE } from './routes.js'

const { mapOf, next } = field

const CANDIDATE = z.object({
  prefix: z.string(),
  peerId: z.string().describe("The next hop. Empty for the connector's own address."),
  source: z.enum(['api', 'configured', 'local', 'learned']),
  priority: z.int().optional().describe('Of a static route.'),
  allowMoreSpecific: z.boolean().optional().describe('Of a static route.'),
  path: z.array(z.string()).optional().describe('Of any other: the connectors on the way.'),
})

const ANNOUNCED = z.object({ nextHop: z.string(), path: z.string() }).meta({ id: 'AnnouncedRoute' })

const ROUTING = z
  .object({
    routingTableId: z.string(),
    currentEpoch: z.int(),
    localRoutingTable: LOCAL_ROUTING_TABLE,
    forwardingRoutingTable: mapOf(ANNOUNCED.nullable()).describe('By prefix. `null` if it was withdrawn.'),
    routingLog: z.array(z.object({ prefix: z.string(), route: ANNOUNCED.optional(), epoch: z.int() })),
    peers: mapOf(
      z.object({
        send: z.object({ epoch: z.int(), mode: z.enum(['IDLE', 'SYNC']) }).optional(),
        receive: z.object({ routingTableId: z.string().optional(), epoch: z.int() }).optional(),
      }),
    ),
    next,
  })
  .meta({ id: 'Routing' })

export const peeringOperations: OperationGroup = {
  tag: 'Routing',
  description: 'The routing table, and static routes.',
  pathParameters: { 'routes/:prefix': 'The start of an ILP address, such as `g.example`.' },
  operations: {
    'GET /routing': {
      id: 'getRouting',
      summary: "ilp-connector's three tables, and the state of CCP with each peer",
      query: PAGE,
      responses: { 200: ['All prefixes, unless `after` or `limit` asks for a page.', ROUTING] },
    },
    'GET /routing/explain': {
      id: 'explainRoute',
      summary: 'Where a packet for an address goes, and why each other route loses',
      query: EXPLANATION,
      responses: {
        200: [
          '`chosen` is `null` if no route leads there.',
          z.object({
            destination: z.string(),
            chosen: CANDIDATE.extend({ isConnected: z.boolean() }).nullable(),
            others: z.array(CANDIDATE.extend({ reason: z.string() })),
          }),
        ],
      },
    },
    'GET /routes': {
      id: 'listRoutes',
      summary: 'Every route, chosen or not',
      query: LISTING,
      responses: {
        200: [
          'All prefixes, unless `after` or `limit` asks for a page.',
          z.object({ routes: z.array(CANDIDATE.extend({ isChosen: z.boolean() }).meta({ id: 'Route' })), next }),
        ],
      },
    },
    'PUT /routes/:prefix': {
      id: 'putRoute',
      summary: 'Set a static route',
      body: ROUTE,
      responses: { 200: ['It is stored.', z.object({ ...ROUTE.shape, prefix: z.string(), priority: z.int() })] },
    },
    'DELETE /routes/:prefix': {
      id: 'deleteRoute',
      summary: "Delete a prefix's static routes, or with `peerId` just one",
      query: DELETION,
      responses: {
        204: 'It is gone.',
        404: 'No such route was set through the API.',
        409: 'The route is in the configuration.',
      },
    },
  },
}
