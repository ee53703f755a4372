// What a grant can ask for, and what each request of the resource server needs of it.
import { z } from 'zod'
import { amountField, forbidden, receiverField, setField, urlField } from '../api.js'
import { identityOf } from './clients.js'
import type { Grant } from './grants.js'
import { parseInterval } from './interval.js'

const actionsOf = <const Action extends string>(...names: [Action, ...Action[]]): z.ZodType<Action[]> =>
  setField(z.enum(names, `must be one of ${names.join(', ')}.`), names.length)

// The consent page puts the code into a sentence of its own.
const limitField = amountField.extend({
  assetCode: z.string().regex(/^[\w-]{1,32}$/, 'must be 1 to 32 letters, digits, _ or -.'),
})

// Strict, since a limit that is misspelt must not turn into no limit.
const limitsField = z.strictObject({
  receiver: receiverField.optional(),
  debitAmount: limitField.optional(),
  receiveAmount: limitField.optional(),
  interval: z
    .string()
    .refine(
      (text) => parseInterval(text) !== undefined,
      'must be a repeating interval of a second or more, such as R3/2030-01-01T00:00:00Z/P1M.',
    )
    .optional(),
})

export const accessField = z.discriminatedUnion(
  'type',
  [
    z.strictObject({
      type: z.literal('incoming-payment'),
      actions: actionsOf('create', 'complete', 'read', 'read-all', 'list', 'list-all'),
      identifier: urlField.optional(),
    }),
    z.strictObject({
      type: z.literal('outgoing-payment'),
      actions: actionsOf('create', 'read', 'read-all', 'list', 'list-all'),
      identifier: urlField,
      limits: limitsField.optional(),
    }),
    z.strictObject({
      type: z.literal('quote'),
      actions: actionsOf('create', 'read', 'read-all'),
      identifier: urlField.optional(),
    }),
  ],
  'must be incoming-payment, outgoing-payment or quote.',
)

export type Limits = z.output<typeof limitsField>
export type RequestedAccess = z.output<typeof accessField>
export type ResourceType = RequestedAccess['type']

export interface Access {
  readonly type: ResourceType
  readonly actions: readonly string[]
  readonly identifier?: string | undefined
  /** The name of the wallet that `identifier` stands for. */
  readonly wallet?: string | undefined
  readonly limits?: Limits | undefined
}

export const needsConsent = ({ type, actions }: Access): boolean =>
  type === 'outgoing-payment' || actions.includes('list-all')

function allows({ access }: Grant, type: ResourceType, action: string, wallet: string): boolean {
  return access.some(
    (item) => item.type === type && item.actions.includes(action) && (item.wallet ?? wallet) === wallet,
  )
}

export function checkAllowed(grant: Grant, type: ResourceType, action: string, wallet: string): void {
  if (!allows(grant, type, action, wallet))
    throw forbidden(`the grant does not allow "${action}" on this wallet's ${type}s.`)
}

/** Whether the grant reaches everybody's resources on a wallet, or only its own client's. Throws if neither. */
export function reachOf(
  grant: Grant,
  type: ResourceType,
  action: 'read' | 'list' | 'complete',
  wallet: string,
): 'all' | 'own' {
  const isApproved = grant.owner === wallet
  if (action === 'complete') {
    checkAllowed(grant, type, action, wallet)
    return isApproved ? 'all' : 'own'
  }
  if (!allows(grant, type, `${action}-all`, wallet)) {
    checkAllowed(grant, type, action, wallet)
    return 'own'
  }
  // A sender has to read an incoming payment that someone else made. Its URL, which cannot be guessed, is the permission.
  return isApproved || (type === 'incoming-payment' && action === 'read') ? 'all' : 'own'
}

export interface Resource {
  readonly id: string
  readonly wallet: string
  /** The identity of the client that made it. */
  readonly client: string
  readonly createdAtMs: number
}

export function checkReaches(
  grant: Grant,
  type: ResourceType,
  action: 'read' | 'complete',
  { wallet, client }: Resource,
): void {
  if (reachOf(grant, type, action, wallet) === 'own' && client !== identityOf(grant.client)) {
    throw forbidden(`the grant allows "${action}" only on what its own client has made.`)
  }
}
