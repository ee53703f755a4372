// What the routes of the three servers have in common: requests, errors, and the fields that several of them take.
import type { IncomingHttpHeaders } from 'node:http'
import { isDeepStrictEqual } from 'node:util'
import { z } from 'zod'
import type { Asset } from '../kit/account.js'
import { MAX_AMOUNT } from '../kit/amount.js'
import { isShallow } from '../kit/body.js'
import type { Answer } from '../kit/http.js'
import { defineValue } from '../kit/option-values.js'
import { parseOptions } from '../kit/options.js'

const MAX_URL_LENGTH = 2048
const MAX_METADATA_BYTES = 8192
const MAX_METADATA_DEPTH = 16

/** Nothing else from outside is looked up in the store, which may not take every key. */
export const isId = (text: string): boolean => /^[\da-f-]{36}$/.test(text)

export interface Call {
  readonly method: string
  /** As the caller had to spell it: under our public origin, whatever the `Host` header says. */
  readonly targetUri: string
  readonly headers: IncomingHttpHeaders
  readonly body: Buffer
  readonly query: Record<string, unknown>
  /** The `:id` of the route's path, or the empty string if no id of ours looks like it. */
  readonly id: string
  /** Lets the caller keep its connection. */
  readonly welcome: () => void
}

export interface Route {
  readonly method: 'GET' | 'POST' | 'DELETE'
  readonly path: string
  /** `undefined` is sent as 204. */
  readonly handle: (call: Call) => Promise<Answer | undefined>
}

export class ApiError extends Error {
  override readonly name = 'ApiError'

  constructor(
    readonly status: number,
    readonly code: string,
    description: string,
    readonly details?: object,
  ) {
    super(description)
  }
}

export const badRequest = (description: string, details?: object): ApiError =>
  new ApiError(400, 'invalid_request', description, details)
export const forbidden = (description: string): ApiError => new ApiError(403, 'insufficient_grant', description)
export const notFound = (what: string): ApiError => new ApiError(404, 'not_found', `there is no such ${what}.`)
export const invalidClient = (description: string): ApiError => new ApiError(401, 'invalid_client', description)
export const tooFast = (reason: string): ApiError => new ApiError(429, 'too_fast', `${reason} Try again shortly.`)
export const tooBusy = (): ApiError => tooFast('too many such requests are under way.')

/** An empty body counts as `{}`. */
export function parseBody<Schema extends z.ZodType>(schema: Schema, { body }: Call): z.output<Schema> {
  let json: unknown
  try {
    json = body.length === 0 ? {} : JSON.parse(body.toString())
  } catch {
    throw badRequest('the body is not valid JSON.')
  }
  return parseOptions(schema, json)
}

export interface Amount extends Asset {
  readonly value: string
}

export const amountOf = (value: bigint, { assetCode, assetScale }: Asset): Amount => ({
  value: value.toString(),
  assetCode,
  assetScale,
})

export const amountField = z.object({
  value: z
    .string()
    .refine(
      (text) => /^(0|[1-9]\d{0,19})$/.test(text) && BigInt(text) <= MAX_AMOUNT,
      `must be a whole number up to ${MAX_AMOUNT}.`,
    ),
  assetCode: z.string().min(1).max(64),
  assetScale: z.int().min(0).max(255),
})

/** The value of an amount that has to be positive, and in a certain asset. */
export function valueIn({ assetCode, assetScale }: Asset, amount: Amount, field: string): bigint {
  if (amount.assetCode !== assetCode || amount.assetScale !== assetScale) {
    throw badRequest(`${field}: must be in ${assetCode} at scale ${assetScale}.`)
  }
  if (amount.value === '0') throw badRequest(`${field}: must be above zero.`)
  return BigInt(amount.value)
}

// What stands before an `@` would be stored, and could pass for the host on the consent page.
const isPlainUrl = (text: string): boolean =>
  /^https?:\/\/[!-~]+$/.test(text) && URL.canParse(text) && new URL(text).username + new URL(text).password === ''

export const urlField = z
  .string()
  .refine(
    (text) => text.length <= MAX_URL_LENGTH && isPlainUrl(text),
    'must be an http or https URL, with no user name or password.',
  )

/** Counts the items before it reads any, since finding thousands of faults takes long. */
export const setField = <Item extends z.ZodType>(item: Item, most: number): z.ZodType<z.output<Item>[]> =>
  z
    .custom<unknown>(
      (given) => Array.isArray(given) && given.length > 0 && given.length <= most,
      `must be a list of 1 to ${most} items.`,
    )
    .pipe(z.array(item))
    .refine(
      (items) => !items.some((one, index) => items.slice(0, index).some((other) => isDeepStrictEqual(one, other))),
      'must hold nothing twice.',
    )

export const receiverField = urlField.refine(
  (text) => /^[^?#]+\/incoming-payments\/[^/?#]+$/.test(text),
  'must be the URL of an incoming payment.',
)

export const metadataField = defineValue<object>({
  kind: 'map',
  label: 'map',
  expected: `a map of at most ${MAX_METADATA_BYTES} bytes, nested at most ${MAX_METADATA_DEPTH} deep`,
  read: (given) =>
    given instanceof Object &&
    !Array.isArray(given) &&
    isShallow(given, MAX_METADATA_DEPTH) &&
    Buffer.byteLength(JSON.stringify(given)) <= MAX_METADATA_BYTES
      ? given
      : undefined,
}).optional()

export const isoTime = (timeMs: number): string => new Date(timeMs).toISOString()
