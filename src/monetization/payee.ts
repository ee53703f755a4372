import {
  type Connection,
  createConnection,
  type CreateConnectionOpts,
  type DataAndMoneyStream,
} from 'ilp-protocol-stream'
import type { StreamDestination } from '../kit/spsp.js'
import type { Lane } from './lane.js'

export type StreamOptions = Partial<Omit<CreateConnectionOpts, 'plugin' | 'destinationAccount' | 'sharedSecret'>>

/** A STREAM connection to one receiver. It makes one payment at a time, and its first failure ends it. */
export class Payee {
  #connection: Connection | undefined
  #stream: DataAndMoneyStream | undefined
  #closing: Promise<void> | undefined
  #failure: Error | undefined
  #interrupt: ((failure: Error) => void) | undefined

  constructor(
    readonly lane: Lane,
    private readonly destination: StreamDestination,
    private readonly options: StreamOptions,
    private readonly onEnd: () => void,
  ) {}

  get isPaying(): boolean {
    return this.#interrupt !== undefined
  }

  /** Fails once no money has moved for `patienceMs`. */
  async send(amount: bigint, patienceMs: number): Promise<void> {
    const total = this.lane.sent + amount
    const stall = setTimeout(() => this.#fail(new Error(`no money moved for ${patienceMs} ms`)), patienceMs)
    try {
      await new Promise<void>((resolve, reject) => {
        this.#interrupt = reject
        this.#open()
          .then((stream) => {
            stream.removeAllListeners('outgoing_money').on('outgoing_money', () => {
              stall.refresh()
              if (this.lane.sent >= total) resolve()
            })
            stream.setSendMax(total.toString())
          })
          .catch(reject)
      })
    } finally {
      clearTimeout(stall)
      this.#interrupt = undefined
    }
  }

  close(): Promise<void> {
    this.#fail(new Error('the connection was closed'))
    return this.#closing ?? Promise.resolve()
  }

  async #open(): Promise<DataAndMoneyStream> {
    if (this.#failure !== undefined) throw this.#failure
    if (this.#stream !== undefined) return this.#stream

    const { address: destinationAccount, sharedSecret } = this.destination
    const connection = await createConnection({ ...this.options, plugin: this.lane, destinationAccount, sharedSecret })
    const fail = (error?: Error): void => this.#fail(error ?? new Error('the receiver closed the connection'))
    this.#connection = connection.on('error', fail).on('end', fail).on('close', fail)
    if (this.#closing !== undefined) await connection.destroy()
    // One stream carries every payment, since a receiver need not allow more than a few.
    return (this.#stream = connection.createStream().on('error', fail).on('end', fail).resume())
  }

  #fail(failure: Error): void {
    if (this.#failure !== undefined) return
    this.#failure = failure
    this.#closing = this.#hangUp()
    this.#interrupt?.(failure)
    this.onEnd()
  }

  async #hangUp(): Promise<void> {
    await this.#connection?.destroy().catch(() => undefined)
    await this.lane.disconnect()
  }
}
