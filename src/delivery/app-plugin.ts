import { BasePlugin } from '../kit/base-plugin.js'
import { Prepare } from '../kit/prepare.js'
import { Refusal } from '../kit/refusal.js'
import { type Fulfill, parseReply, Reject } from '../kit/reply.js'

const FAILED = new Refusal('T00', 'the app could not take the packet.')

/** The link between the connector and the app in its own process. */
export class AppPlugin extends BasePlugin {
  #isConnected = false

  constructor(
    private readonly receive: (prepare: Prepare) => Promise<Buffer | Refusal>,
    private readonly ownAddress: () => string,
  ) {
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
    const reply = prepare.kind === 'refusal' ? prepare : await this.receive(prepare).catch(() => FAILED)
    return reply instanceof Refusal ? Reject.from(reply, this.ownAddress()).bytes : reply
  }

  /** Sends a packet from the app into the connector. */
  async submit(packet: Buffer): Promise<Fulfill | Reject> {
    const reply = await this.handlePacket(packet).then(parseReply, (thrown: unknown) =>
      Refusal.fromThrown(thrown, 'T01'),
    )
    return reply.kind === 'refusal' ? Reject.from(reply, this.ownAddress()) : reply
  }
}
