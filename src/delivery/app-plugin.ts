import { BasePlugin } from '../kit/base-plugin.js'
import type { Step } from '../kit/middleware.js'
import { Prepare } from '../kit/prepare.js'
import { Refusal } from '../kit/refusal.js'
import { parseReply, Reject, type Reply } from '../kit/reply.js'

const FAILED = new Refusal('T00', 'the app could not take the packet.')

export interface AppSide {
  /** Gives a Fulfill, or the reason for a Reject. */
  readonly receive: (prepare: Prepare) => Promise<Buffer | Refusal>
  readonly guardInvoices: Step<Prepare, Reply>
  readonly ownAddress: () => string
}

/** The link between the connector and the app in its own process. */
export class AppPlugin extends BasePlugin {
  #isConnected = false

  constructor(readonly app: AppSide) {
    super()
  }

  connect(): Promise<void> {
    this.#isConnected = true
    return Promise.resolve()
  }

  disconnect(): Promise<void> {
    this.#isConnected = false
    return Promise.resolve()
  }

  isConnected(): boolean {
    return this.#isConnected
  }

  async sendData(packet: Buffer): Promise<Buffer> {
    const prepare = Prepare.parse(packet)
    const reply = prepare.kind === 'refusal' ? prepare : await this.app.receive(prepare).catch(() => FAILED)
    return reply instanceof Refusal ? Reject.from(reply, this.app.ownAddress()).bytes : reply
  }

  /** Sends a packet from the app into the connector. */
  submit(packet: Buffer): Promise<Reply> {
    return this.handlePacket(packet).then(parseReply, (thrown: unknown) => Refusal.fromThrown(thrown, 'T01'))
  }
}
