/** The largest ILP packet is about 42 KB. */
export const MAX_BODY_BYTES = 64 * 1024

export const TYPE_FULFILL = 13
export const TYPE_REJECT = 14

export interface Post {
  readonly path: string
  readonly headers: Record<string, string>
  readonly body: Buffer
  /** The request is given up then, and is not begun later than that. */
  readonly deadlineMs: number
}

export type Outcome =
  | { readonly status: number; readonly body: Buffer }
  /** `unsent` means that the peer cannot have seen the request. */
  | { readonly failure: 'unsent' | 'broken' | 'late'; readonly cause?: unknown }

/** POSTs to one origin. It never rejects, and never repeats a request by itself. */
export interface Client {
  post(post: Post): Promise<Outcome>
  close(): Promise<void>
}

/** Gathers a body up to the limit. */
export class Body {
  readonly #chunks: Buffer[] = []
  #size = 0

  /** Says whether the body is still within the limit. */
  add(chunk: Buffer): boolean {
    this.#size += chunk.length
    if (this.#size <= MAX_BODY_BYTES) this.#chunks.push(chunk)
    return this.#size <= MAX_BODY_BYTES
  }

  get bytes(): Buffer {
    const [first] = this.#chunks
    return first !== undefined && this.#chunks.length === 1 ? first : Buffer.concat(this.#chunks)
  }
}
