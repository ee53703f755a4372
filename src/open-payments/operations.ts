import { z } from 'zod'
import { field, NO_WALLET, type Operation, type OperationGroup } from '../kit/operation.js'
import { GRANT_STATES } from './auth/grants.js'
import { GRANT_PAGE } from './consent/decision.js'
import { jwkField, NEW_KEY } from './keys.js'

const NO_GRANT = 'No grant has this id. One that was revoked or has lapsed is gone.'

const JWK = jwkField.omit({ d: true }).meta({ id: 'Jwk' })
const MONEY = z.object({ value: field.amount, ...field.asset }).meta({ id: 'Money' })

const ACCESS = z
  .object({
    type: z.enum(['incoming-payment', 'outgoing-payment', 'quote']),
    actions: z.array(z.string()),
    identifier: z.string().optional().describe('The wallet address that it is limited to.'),
    wallet: z.string().optional().describe("That wallet's name."),
    limits: z
      .object({ receiver: z.string(), debitAmount: MONEY, receiveAmount: MONEY, interval: z.string() })
      .partial()
      .optional(),
  })
  .meta({ id: 'Access' })

const GRANT = z
  .object({
    id: z.string(),
    state: z.enum(GRANT_STATES),
    wallet: z.string().optional().describe('The wallet whose owner has to approve it, or has.'),
    client: z.object({
      walletAddress: z.string().optional(),
      name: z.string().optional().describe('What the client calls itself. Show it as text.'),
      keyId: z.string(),
    }),
    access: z.array(ACCESS),
    asksForSubject: z.boolean().optional(),
    spent: z.object({ debitAmount: MONEY, receiveAmount: MONEY }).optional().describe('In the current period.'),
    createdAt: field.time,
    expiresAt: field.time.optional().describe('Until it is issued.'),
  })
  .meta({ id: 'Grant' })

const decision = (id: string, summary: string): Operation => ({
  id,
  summary,
  responses: {
    200: [
      "Send the owner's browser to `redirect`, which is `null` if the client polls.",
      z.object({ redirect: z.string().nullable() }),
    ],
    404: NO_GRANT,
    409: 'The grant is not pending.',
  },
})

export const openPaymentsOperations: OperationGroup = {
  tag: 'Open Payments',
  description: "Wallets' keys, and clients' grants.",
  pathParameters: {
    'wallets/:name': "The wallet's name.",
    'keys/:kid': "The key's id.",
    'grants/:id': "The grant's id.",
  },
  operations: {
    'GET /wallets/:name/keys': {
      id: 'listWalletKeys',
      summary: 'The keys with which the wallet signs as a client',
      responses: { 200: ['The public keys.', z.object({ keys: z.array(JWK) })], 404: NO_WALLET },
    },
    'POST /wallets/:name/keys': {
      id: 'addWalletKey',
      summary: 'Add an Ed25519 public key',
      body: NEW_KEY,
      responses: {
        200: ['The wallet had it already.', z.object({ jwk: JWK })],
        201: ['It is added.', z.object({ jwk: JWK })],
        404: NO_WALLET,
        409: 'Another key has the `kid`, or the wallet has 100 keys.',
      },
    },
    'DELETE /wallets/:name/keys/:kid': {
      id: 'deleteWalletKey',
      summary: 'Delete a key, and so stop the grants that it holds here',
      responses: { 204: 'It is gone.', 404: 'There is no such wallet or key.' },
    },
    'GET /grants': {
      id: 'listGrants',
      summary: 'A page of grants',
      query: GRANT_PAGE,
      responses: { 200: ['In the order of their ids.', z.object({ grants: z.array(GRANT), next: field.next })] },
    },
    'GET /grants/:id': {
      id: 'getGrant',
      summary: 'One grant',
      responses: { 200: ['The grant.', GRANT], 404: NO_GRANT },
    },
    'POST /grants/:id/approve': decision(
      'approveGrant',
      'Approve a grant. Check first that the person owns its `wallet`.',
    ),
    'POST /grants/:id/reject': decision('rejectGrant', 'Decline a grant'),
    'DELETE /grants/:id': {
      id: 'revokeGrant',
      summary: 'Revoke a grant. Payments that it has made go on.',
      responses: { 204: 'It is gone.', 404: NO_GRANT },
    },
  },
}
