import { serializeIldcpResponse } from 'ilp-protocol-ildcp'
import { BasePlugin } from '../kit/base-plugin.js'
import { describeError } from '../kit/errors.js'
import { Prepare } from '../kit/prepare.js'
import { Refusal } from '../kit/refusal.js'
import { parseReply, Reject } from '../kit/reply.js'
import type { Connected } from '../kit/uplink.js'

const CLOSED = new Refusal('F02', 'the connection is closed.')

/**
 * One connection's share of a plugin, as the STREAM library wants a plugin to itself. It counts the money that leaves,
 * because the library stops counting when a connection fails.
 */
export class Lane extends BasePlugin {
  sent = 0n
  readonly #inFlight = new Set<Promise<Buffer>>()
  #isOpen = true

  constructor(
    private readonly uplink: Connected,
    readonly address: string,
  ) {
    super()
  }

  connect(): Promise<void> {
    return Promise.resolve()
  }

  /** After this, `sent` is final. */
  async disconnect(): Promise<void> {
    this.#isOpen = false
    await Promise.all(this.#inFlight)
  }

  isConnected(): boolean {
    return this.#isOpen
  }

  async sendData(packet: Buffer): Promise<Buffer> {
    const prepare = Prepare.parse(packet)
    if (prepare instanceof Refusal) return this.#reject(prepare)
    if (prepare.destination === 'peer.config')
      return serializeIldcpResponse({ ...this.uplink, clientAddress: this.address })
    if (!this.#isOpen) return this.#reject(CLOSED)

    const reply = this.#forward(prepare)
    this.#inFlight.add(reply)
    return reply.finally(() => this.#inFlight.delete(reply))
  }

  receive(packet: Buffer): Promise<Buffer> {
    return this.handlePacket(packet).catch(() => this.#reject(CLOSED))
  }

  /** Never throws, which would leave one of the library's timers running. */
  async #forward(prepare: Prepare): Promise<Buffer> {
    try {
      const reply = parseReply(await this.uplink.plugin.sendData(prepare.bytes))
      if (reply.kind === 'fulfill' && prepare.isFulfilledBy(reply)) this.sent += prepare.amount
      else if (reply.kind !== 'reject') throw new Error('the reply is neither the fulfilment nor a Reject')
      return reply.bytes
    } catch (error) {
      // Final, because the packet may have been paid, and a retry would then pay twice.
      return this.#reject(new Refusal('F00', describeError(error)))
    }
  }

  #reject(refusal: Refusal): Buffer {
    return Reject.from(refusal, this.address).bytes
  }
}
