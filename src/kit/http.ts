import type { Readable } from 'node:stream'

/** A request that cannot be served, with the status and the text that its sender gets. */
export class HttpError extends Error {
  override readonly name = 'HttpError'

  constructor(
    readonly status: number,
    message: string,
  ) {
    super(message)
  }
}

/** A result that is sent with another status than 200. */
export class Answer {
  constructor(
    readonly status: number,
    readonly body: object,
  ) {}
}

/** A result that is sent as it is, not as JSON. A stream is destroyed when its reader leaves. */
export class RawAnswer {
  constructor(
    readonly status: number,
    readonly headers: Readonly<Record<string, string>>,
    readonly body: string | Buffer | Readable,
  ) {}
}

export interface AdminRequest {
  /** The value of a `:name` in the route's path. */
  readonly parameter: (name: string) => string
  /** The empty string if the request has no such header. */
  readonly header: (name: string) => string
  readonly query: Record<string, unknown>
  /** The JSON body of a POST, PUT or PATCH. */
  readonly body: unknown
}

export interface AdminRoute {
  readonly method: 'GET' | 'POST' | 'PUT' | 'PATCH' | 'DELETE'
  readonly path: string
  /** In a cluster, the instance that leads handles it. */
  readonly isForLeader?: boolean
  readonly isBodyOptional?: boolean
  /** A link on another site may lead here. Only for a fixed path whose answer holds no data and changes nothing. */
  readonly isLinkable?: boolean
  /** The result is sent as JSON, with each `bigint` as a string. `undefined` is sent as 204. */
  readonly handle: (request: AdminRequest) => unknown
}
