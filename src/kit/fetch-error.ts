/** A fetch that failed or was not allowed. The message is ours, and says nothing of the network behind us. */
export class FetchError extends Error {
  override readonly name = 'FetchError'

  constructor(
    message: string,
    /** The URL is not one that we fetch, as opposed to one that did not answer. */
    readonly isForbidden = false,
  ) {
    super(message)
  }
}
