/** What another implementation makes of an input, or `undefined` if it throws. */
export function attempt(read, ...input) {
  try {
    return read(...input)
  } catch {
    return undefined
  }
}

/** Whether a library would write these very bytes, which is the test of a valid message. */
export const roundTrips = (read, write, bytes) => attempt(() => write(read(bytes)).equals(bytes)) === true
