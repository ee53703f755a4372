import { z } from 'zod'
import { NO_ACCOUNT, type OperationGroup } from '../kit/operation.js'
import { DELETION } from './index.js'
import { JAVA_ACCOUNT } from './java-account.js'

const CANNOT_START = 'The account could not be started. Nothing has changed.'
const CONFLICT = "The change clashes with another account or with the books, or the account is the connector's own."

/** In a merge patch (RFC 7386) every field may be left out, and `null` removes it. */
function patchOf({ shape }: z.ZodObject): z.ZodObject {
  const fields = Object.entries(shape as Record<string, z.ZodType>).map(([name, schema]): [string, z.ZodType] => {
    const inner = schema instanceof z.ZodOptional ? schema.unwrap() : schema
    return [name, (inner instanceof z.ZodObject ? patchOf(inner) : schema).nullish()]
  })
  return z.strictObject(Object.fromEntries(fields))
}

/** Takes the schemas of an account's options and of a running account, which are the configuration's. */
export function provisioningOperations(options: z.ZodObject, account: z.ZodObject): OperationGroup {
  const changed = account.extend({ account: z.string().describe('Its id.') }).meta({ id: 'ChangedAccount' })
  return {
    tag: 'Provisioning',
    description: 'Changes to accounts that are stored, and win over the configuration.',
    pathParameters: { 'accounts/:id': "The account's id: letters, digits and `_ ~ . -`." },
    operations: {
      'PUT /accounts/:id': {
        id: 'putAccount',
        summary: 'Make or replace an account',
        body: options,
        responses: {
          200: ['It is replaced.', changed],
          201: ['It is new.', changed],
          409: CONFLICT,
          502: CANNOT_START,
        },
      },
      'PATCH /accounts/:id': {
        id: 'patchAccount',
        summary: "Change some of an account's options. `null` removes one.",
        body: patchOf(options).meta({ id: 'AccountPatch' }),
        responses: { 200: ['It is changed.', changed], 404: NO_ACCOUNT, 409: CONFLICT, 502: CANNOT_START },
      },
      'DELETE /accounts/:id': {
        id: 'deleteAccount',
        summary: 'Delete an account',
        query: DELETION,
        responses: {
          204: 'It is gone. Its books stay.',
          404: NO_ACCOUNT,
          409: "It has a balance or money pending and `force` is not set, or it is the connector's own.",
        },
      },
      'DELETE /accounts/:id/override': {
        id: 'resetAccount',
        summary: 'Return an account to what the configuration says',
        responses: {
          204: 'The stored changes are gone.',
          404: 'The configuration has no such account.',
          409: CONFLICT,
          502: CANNOT_START,
        },
      },
      'POST /accounts': {
        id: 'createJavaAccount',
        summary: "Make an account from the Java connector's body",
        body: JAVA_ACCOUNT.meta({ id: 'JavaAccount' }),
        responses: {
          201: ['It is made.', changed.extend({ accountId: z.string() })],
          409: 'The id or the address is taken, or the books have the id in another asset.',
          502: CANNOT_START,
        },
      },
    },
  }
}
