import { isShallow } from '../kit/body.js'
import { HttpError } from '../kit/http.js'

/** As for a configuration file. Merging, storing or relaying a far deeper value would overflow the stack. */
const MAX_DEPTH = 64

export function parseJsonBody(text: string): unknown {
  let body: unknown
  try {
    body = JSON.parse(text)
  } catch {
    throw new HttpError(400, text === '' ? 'a JSON body is required.' : 'the body is not valid JSON.')
  }
  if (!isShallow(body, MAX_DEPTH)) throw new HttpError(400, `the body is nested more than ${MAX_DEPTH} levels deep.`)
  return body
}
