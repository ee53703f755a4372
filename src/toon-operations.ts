import { z } from 'zod'
import { accountSchema } from './config/schema/account.js'
import { PEER } from './config/sources/toon.js'
import type { OperationGroup } from './kit/operation.js'
import { DELETION as ROUTE_DELETION } from './peering/routes.js'
import { DELETION as ACCOUNT_DELETION } from './provisioning/index.js'
import { PEER_ROUTES, ROUTE } from './toon-routes.js'

// `PEER` lets the options of an account through unread, and they are checked as the account is made.
const NEW_PEER = PEER.extend(accountSchema.omit({ plugin: true, options: true }).partial().shape)
  .extend(PEER_ROUTES.shape)
  .meta({ id: 'NewPeer' })

const RUNNING_PEER = z
  .object({ id: z.string(), url: z.string().optional(), connected: z.boolean() })
  .meta({ id: 'Peer' })
const STORED_ROUTE = z.object({ prefix: z.string(), nextHop: z.string(), priority: z.int() })

export const toonOperations: OperationGroup = {
  tag: 'Toon',
  description: "The toon connector's routes, as a face over accounts and static routes.",
  pathParameters: { 'peers/:id': "The account's id.", 'routes/:prefix': 'The start of an ILP address.' },
  operations: {
    'GET /admin/peers': {
      id: 'listToonPeers',
      summary: "Every account but the app's",
      responses: { 200: ['A `url` is without its credentials.', z.object({ peers: z.array(RUNNING_PEER) })] },
    },
    'POST /admin/peers': {
      id: 'addToonPeer',
      summary: 'Add a BTP peer with its routes',
      body: NEW_PEER,
      responses: { 201: ['It is stored.', RUNNING_PEER], 409: 'The id is taken.', 502: 'It could not be started.' },
    },
    'DELETE /admin/peers/:id': {
      id: 'deleteToonPeer',
      summary: 'Delete a peer',
      query: ACCOUNT_DELETION,
      responses: {
        204: 'It is gone. Its books stay.',
        404: 'No peer has this id.',
        409: 'It has a balance or money pending, and `force` is not set.',
      },
    },
    'GET /admin/routes': {
      id: 'listToonRoutes',
      summary: 'The static and the learned routes',
      responses: {
        200: [
          'All of them.',
          z.object({ routes: z.array(STORED_ROUTE.extend({ source: z.enum(['api', 'configured', 'learned']) })) }),
        ],
      },
    },
    'POST /admin/routes': {
      id: 'addToonRoute',
      summary: "Set a static route. A `nextHop` of `local`, or of the node's id, is the app.",
      body: ROUTE,
      responses: { 201: ['It is stored.', STORED_ROUTE] },
    },
    'DELETE /admin/routes/:prefix': {
      id: 'deleteToonRoute',
      summary: "Delete a prefix's static routes, or with `peerId` just one",
      query: ROUTE_DELETION,
      responses: {
        204: 'It is gone.',
        404: 'No such route was set through the API.',
        409: 'The route is in the configuration.',
      },
    },
  },
}
