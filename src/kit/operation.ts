// How a feature describes its admin routes. Nothing loads this, or an `operations.ts`, before `GET /openapi.json`.
import { z } from 'zod'

/**
 * What a status means, with the schema of its JSON or the media types of another body. Words alone stand for
 * `{"error": "…"}` from 400 on, and for no body below that.
 */
export type Outcome = string | readonly [meaning: string, body: z.ZodType | readonly string[]]

export interface Operation {
  /** A generated client's name for it. */
  readonly id: string
  readonly summary: string
  /** These two are the very schemas that the route parses its request with. */
  readonly query?: z.ZodObject
  readonly body?: z.ZodType
  /** The optional headers that it reads, each with what it does. */
  readonly headers?: Readonly<Record<string, string>>
  /** Without those that all routes share: a request that does not fit the schemas, refused access, a failing store. */
  readonly responses: Readonly<Record<number, Outcome>>
}

export interface OperationGroup {
  readonly tag: string
  readonly description: string
  /** What each path parameter is, by the segment before it and its own: `accounts/:id`. */
  readonly pathParameters?: Readonly<Record<string, string>>
  /** By method and path: `GET /accounts/:id`. */
  readonly operations: Readonly<Record<string, Operation>>
}

/** What many replies hold. A schema with an `id` becomes a named type in a generated client. */
export const field = {
  amount: z
    .string()
    .regex(/^-?\d+$/)
    .meta({ id: 'Amount', description: "A whole number of the asset's smallest units." }),
  limit: z
    .string()
    .regex(/^-?(\d+|Infinity)$/)
    .meta({ id: 'Limit', description: 'An amount, `Infinity` or `-Infinity`.' }),
  time: z.string().meta({ format: 'date-time' }),
  bytes: z.string().meta({ contentEncoding: 'base64' }),
  asset: { assetCode: z.string(), assetScale: z.int().min(0).max(255) },
  next: z.string().optional().describe('Present if there is more. Give it as `after`.'),
  mapOf: <Value extends z.ZodType>(value: Value): z.ZodRecord<z.ZodString, Value> => z.record(z.string(), value),
}

export const NO_ACCOUNT = 'No account has this id.'
export const NO_WALLET = 'No wallet has this name.'
