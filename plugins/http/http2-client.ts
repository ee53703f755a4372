import { type ClientHttp2Session, type ClientHttp2Stream, connect, constants } from 'node:http2'
import type { PluginServices } from '../../src/kit/index.js'
import { Body, type Client, type Outcome, type Post } from './client.js'
import { Dialler } from './dialler.js'
import type { OutgoingOptions } from './options.js'

/** Stream ids run out at about twice this. */
const MAX_REQUESTS_PER_SESSION = 2 ** 29
const PING_TIMEOUT_MS = 5000
/** Above what an account may have in flight: past this limit, Node.js drops replies while requests are queued. */
const MAX_SESSION_MEGABYTES = 1024

/** One HTTP/2 session at a time. Over `http:` it takes for granted that the server speaks HTTP/2. */
export class Http2Client implements Client {
  #session: Promise<ClientHttp2Session> | undefined
  #requests = 0
  readonly #open = new Set<ClientHttp2Session>()
  readonly #doubted = new WeakSet<ClientHttp2Session>()
  readonly #dialler: Dialler

  constructor(
    private readonly options: OutgoingOptions,
    private readonly services: PluginServices,
  ) {
    this.#dialler = new Dialler(options, services.transport, 'h2')
  }

  async post(post: Post): Promise<Outcome> {
    let session
    let stream
    try {
      session = await this.services.deadlines.race<ClientHttp2Session | undefined>(
        this.#takeSession(),
        post.deadlineMs,
        undefined,
      )
      if (session === undefined || Date.now() >= post.deadlineMs) return { failure: 'late' }
      stream = session.request({
        ':method': 'POST',
        ':path': post.path,
        ...post.headers,
        'content-length': post.body.length,
      })
    } catch (cause) {
      return { failure: 'unsent', cause }
    }
    return this.#exchange(session, stream, post)
  }

  close(): Promise<void> {
    this.#dialler.abortAll()
    for (const session of this.#open) session.destroy()
    return Promise.resolve()
  }

  #exchange(session: ClientHttp2Session, stream: ClientHttp2Stream, { body, deadlineMs }: Post): Promise<Outcome> {
    const { deadlines } = this.services
    return new Promise((resolve) => {
      const received = new Body()
      let status: number | undefined
      let cause: unknown
      const deadline = deadlines.add(deadlineMs, () => {
        resolve({ failure: 'late' })
        stream.close(constants.NGHTTP2_CANCEL)
        this.#checkAlive(session)
      })

      stream
        .on('response', (headers) => (status = headers[':status']))
        .on('data', (chunk: Buffer) => {
          if (received.add(chunk)) return
          status = undefined
          stream.close(constants.NGHTTP2_CANCEL)
        })
        .on('error', (error: unknown) => (cause = error))
        .on('close', () => {
          deadlines.cancel(deadline)
          const isWhole = stream.rstCode === constants.NGHTTP2_NO_ERROR
          resolve(status !== undefined && isWhole ? { status, body: received.bytes } : { failure: 'broken', cause })
        })
        .end(body)
    })
  }

  /** Every packet shares the session, so one that has died in silence must not be kept. */
  #checkAlive(session: ClientHttp2Session): void {
    if (session.destroyed || this.#doubted.has(session)) return
    this.#doubted.add(session)
    const timer = setTimeout(() => session.destroy(), PING_TIMEOUT_MS).unref()
    session.ping((error) => {
      if (error) return
      clearTimeout(timer)
      this.#doubted.delete(session)
    })
  }

  #takeSession(): Promise<ClientHttp2Session> {
    if (++this.#requests > (this.options.http2MaxRequestsPerSession ?? MAX_REQUESTS_PER_SESSION)) {
      // Those who were given the old session open their streams first, and it closes when they are done.
      this.#session?.then((session) => setImmediate(() => session.close())).catch(() => undefined)
      this.#session = undefined
    }
    return (this.#session ??= this.#openSession())
  }

  #openSession(): Promise<ClientHttp2Session> {
    const retire = (): void => {
      if (this.#session === opening) this.#session = undefined
    }

    this.#requests = 1
    const opening = this.#dialler.dial().then((socket) => {
      const session = connect(this.options.url.origin, {
        createConnection: () => socket,
        maxSessionMemory: MAX_SESSION_MEGABYTES,
        settings: { enablePush: false },
      })
      this.#open.add(session)
      return session
        .on('error', retire)
        .on('goaway', retire)
        .on('close', retire)
        .on('close', () => this.#open.delete(session))
    })
    opening.catch(retire)
    return opening
  }
}
