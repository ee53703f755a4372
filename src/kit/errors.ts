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

/** The `code` of a Node.js system error, such as `EADDRINUSE`. */
export function errorCode(thrown: unknown): unknown {
  return (Object(thrown) as { code?: unknown }).code
}
