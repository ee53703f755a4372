import { Readable } from 'node:stream'
import { setImmediate as nextTurn } from 'node:timers/promises'

const CHUNK_LENGTH = 64 * 1024
const PIECES_PER_TURN = 4096

/** A JSON object or array whose members are worked out as it is sent. An `undefined` one is left out. */
export class Lazy {
  private constructor(
    readonly members: Iterable<unknown>,
    readonly isObject: boolean,
  ) {}

  static object(entries: Iterable<readonly [string, unknown]>): Lazy {
    return new Lazy(entries, true)
  }

  static array(items: Iterable<unknown>): Lazy {
    return new Lazy(items, false)
  }
}

/** As `JSON.stringify`, with each `bigint` as a string. */
export const toJson = (value: unknown): string =>
  JSON.stringify(value, (_, inner: unknown) => (typeof inner === 'bigint' ? inner.toString() : inner))

function* pieces(value: unknown): Generator<string> {
  if (!(value instanceof Lazy)) {
    yield toJson(value)
    return
  }
  let separator = ''
  yield value.isObject ? '{' : '['
  for (const member of value.members) {
    const [name, inner] = value.isObject ? (member as [string, unknown]) : [undefined, member]
    if (inner === undefined) {
      // Skipping takes time too, and must count towards the next pause.
      yield ''
      continue
    }
    yield name === undefined ? separator : `${separator}${JSON.stringify(name)}:`
    yield* pieces(inner)
    separator = ','
  }
  yield value.isObject ? '}' : ']'
}

/** Sends a table of any size without holding it all as text, and lets packets through between the chunks. */
export function streamJson(value: Lazy): Readable {
  async function* chunks(): AsyncGenerator<string> {
    let chunk = ''
    let count = 0
    for (const piece of pieces(value)) {
      chunk += piece
      if (chunk.length < CHUNK_LENGTH && ++count % PIECES_PER_TURN !== 0) continue
      if (chunk !== '') yield chunk
      chunk = ''
      await nextTurn()
    }
    yield chunk
  }
  return Readable.from(chunks(), { objectMode: false })
}
