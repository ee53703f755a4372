import type { Socket } from 'node:net'
import { deserialize, serialize } from 'node:v8'
import { describeError } from '../kit/errors.js'
import { HttpError } from '../kit/http.js'

const LENGTH_SIZE = 4
const PING_INTERVAL_MS = 1000
const SILENCE_LIMIT_MS = 5000
/** Room for a routing table of a million, and no more for an instance that has stopped reading. */
const MAX_BUFFERED_BYTES = 512 * 1024 * 1024

type Frame =
  | [kind: 'ask', id: number, topic: string, request: unknown]
  | [kind: 'tell', topic: string, message: unknown]
  | [kind: 'answer', id: number, result: unknown]
  | [kind: 'fault', id: number, message: string, status: number | undefined]

export type Dispatch = (topic: string, payload: unknown) => unknown

export class CutOff extends Error {
  constructor() {
    super('the connection to another instance was lost.')
  }
}

/** Questions and messages between two instances that have proved themselves to each other. One turn's go out as one. */
export class Wire {
  readonly #asked = new Map<number, { resolve: (result: unknown) => void; reject: (error: Error) => void }>()
  #nextId = 0
  #outbox: Frame[] | undefined
  #chunks: Buffer[] = []
  #buffered = 0
  #needed = LENGTH_SIZE
  #silentPings = 0

  constructor(
    private readonly socket: Socket,
    private readonly dispatch: Dispatch,
    onClose: () => void,
  ) {
    // Counted in pings and not in time, so that a stall of our own is not taken for the other's silence.
    const pinger = setInterval(
      () => (++this.#silentPings * PING_INTERVAL_MS > SILENCE_LIMIT_MS ? this.close() : this.#send()),
      PING_INTERVAL_MS,
    )
    socket
      .setNoDelay()
      .on('error', () => undefined)
      .on('data', (chunk) => this.#receive(chunk))
      .on('close', () => {
        clearInterval(pinger)
        for (const { reject } of this.#asked.values()) reject(new CutOff())
        this.#asked.clear()
        onClose()
      })
  }

  ask(topic: string, request: unknown): Promise<unknown> {
    if (this.socket.destroyed) return Promise.reject(new CutOff())
    const id = this.#nextId++
    this.#send(['ask', id, topic, request])
    return new Promise((resolve, reject) => this.#asked.set(id, { resolve, reject }))
  }

  tell(topic: string, message: unknown): void {
    this.#send(['tell', topic, message])
  }

  close(): void {
    this.socket.destroy()
  }

  #send(frame?: Frame): void {
    if (this.#outbox === undefined) setImmediate(() => this.#flush())
    this.#outbox ??= []
    if (frame !== undefined) this.#outbox.push(frame)
  }

  #flush(): void {
    const [body, length] = [serialize(this.#outbox), Buffer.allocUnsafe(LENGTH_SIZE)]
    this.#outbox = undefined
    length.writeUInt32BE(body.length)
    if (this.socket.writableLength > MAX_BUFFERED_BYTES) this.close()
    if (!this.socket.destroyed) this.socket.write(Buffer.concat([length, body]))
  }

  #receive(chunk: Buffer): void {
    this.#silentPings = 0
    this.#chunks.push(chunk)
    if ((this.#buffered += chunk.length) < this.#needed) return

    let rest = Buffer.concat(this.#chunks)
    try {
      while (rest.length >= (this.#needed = LENGTH_SIZE + (rest.length < LENGTH_SIZE ? 0 : rest.readUInt32BE()))) {
        for (const frame of deserialize(rest.subarray(LENGTH_SIZE, this.#needed)) as Frame[]) this.#take(frame)
        rest = rest.subarray(this.#needed)
      }
    } catch {
      this.close()
    }
    this.#chunks = [rest]
    this.#buffered = rest.length
  }

  #take(frame: Frame): void {
    if (frame[0] === 'tell') this.dispatch(frame[1], frame[2])
    else if (frame[0] === 'ask') void this.#answer(frame[1], frame[2], frame[3])
    else {
      const question = this.#asked.get(frame[1])
      this.#asked.delete(frame[1])
      if (frame[0] === 'answer') question?.resolve(frame[2])
      else question?.reject(frame[3] === undefined ? new Error(frame[2]) : new HttpError(frame[3], frame[2]))
    }
  }

  async #answer(id: number, topic: string, request: unknown): Promise<void> {
    try {
      this.#send(['answer', id, await this.dispatch(topic, request)])
    } catch (error) {
      this.#send(['fault', id, describeError(error), error instanceof HttpError ? error.status : undefined])
    }
  }
}
