/** `undefined` if it is not JSON. The error of `JSON.parse` would quote the text, which may hold a secret. */
export function jsonIn(text: string | Buffer): unknown {
  try {
    return JSON.parse(text.toString())
  } catch {
    return undefined
  }
}

/** A plugin instance or a server among the options is one value, not a map to look into. */
export const isPlainMap = (value: unknown): value is Record<string, unknown> =>
  typeof value === 'object' &&
  value !== null &&
  [Object.prototype, null].includes(Object.getPrototypeOf(value) as object | null)
