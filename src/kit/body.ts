import type { IncomingMessage } from 'node:http'
import getRawBody from 'raw-body'
import { propertyOf } from './errors.js'
import { HttpError } from './http.js'

/** Throws `HttpError`, and does so at once if the request announces more than the limit. */
export async function readRawBody(request: IncomingMessage, limit: number): Promise<Buffer> {
  try {
    return await getRawBody(request, { length: request.headers['content-length'] ?? null, limit })
  } catch (error) {
    if (propertyOf(error, 'status') === 413) throw new HttpError(413, `the body is larger than ${limit} bytes.`)
    throw new HttpError(400, 'the body could not be read.')
  }
}

/** Whether parsed JSON has at most so many levels of maps and lists. */
export const isShallow = (value: unknown, depth: number): boolean =>
  typeof value !== 'object' ||
  value === null ||
  (depth > 0 && Object.values(value).every((inner) => isShallow(inner, depth - 1)))
