import { deserializeIlpPrepare, serializeIlpFulfill } from 'ilp-packet'
import { BasePlugin, option, parseOptions, type PluginServices, Refusal, Reject } from '../src/kit/index.js'

const FULFILLMENT = Buffer.alloc(32)

const OPTIONS = option.object({
  rejectCode: option
    .text()
    .refine((code) => /^[FTR]\d\d$/.test(code), 'must be an ILP error code, such as T02.')
    .optional(),
})

/**
 * An account with nobody behind it, for testing. As the Java connector's loopback link does, it fulfils each packet
 * with 32 zero bytes and the packet's own data, or rejects each with `rejectCode`.
 */
export default class LoopbackPlugin extends BasePlugin {
  readonly #refusal: Refusal | undefined
  readonly #ownAddress: () => string
  #isConnected = false

  constructor(options: Record<string, unknown>, { ownAddress }: PluginServices) {
    super()
    const { rejectCode } = parseOptions(OPTIONS, options)
    this.#refusal =
      rejectCode === undefined ? undefined : new Refusal(rejectCode, 'the loopback account rejects every packet.')
    this.#ownAddress = ownAddress
  }

  connect(): Promise<void> {
    return this.#become(true)
  }

  disconnect(): Promise<void> {
    return this.#become(false)
  }

  isConnected(): boolean {
    return this.#isConnected
  }

  sendData(packet: Buffer): Promise<Buffer> {
    if (this.#refusal !== undefined) return Promise.resolve(Reject.from(this.#refusal, this.#ownAddress()).bytes)
    return Promise.resolve(serializeIlpFulfill({ fulfillment: FULFILLMENT, data: deserializeIlpPrepare(packet).data }))
  }

  #become(isConnected: boolean): Promise<void> {
    this.#isConnected = isConnected
    this.emit(isConnected ? 'connect' : 'disconnect')
    return Promise.resolve()
  }
}
