const URL_CREDENTIALS = /(?<=:\/\/)[^\s/?#]*@/g

/** The message of whatever was thrown. Never throws itself, and drops the credentials of any URL in it. */
export function describeError(thrown: unknown): string {
  try {
    const { message } = Object(thrown) as { message?: unknown }
    return (typeof message === 'string' ? message : String(thrown)).replace(URL_CREDENTIALS, '')
  } catch {
    return 'unprintable error'
  }
}

/** A property of whatever was thrown. Never throws itself, even where a getter or a proxy does. */
export function propertyOf(thrown: unknown, name: string): unknown {
  try {
    return (Object(thrown) as Record<string, unknown>)[name]
  } catch {
    return undefined
  }
}

/** The `code` of a Node.js system error, such as `EADDRINUSE`. */
export function errorCode(thrown: unknown): unknown {
  return propertyOf(thrown, 'code')
}
