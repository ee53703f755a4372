import { BasePlugin } from '../kit/base-plugin.js'
import type { Prepare } from '../kit/prepare.js'
import type { Reply } from '../kit/reply.js'

/**
 * The far side of an account whose money the connector itself keeps for others. It gets the parsed packet, by which
 * the ledger knows a transfer. Only the feature that made such an account may change it or its balance.
 */
export class HostedPlugin extends BasePlugin {
  constructor(
    /** Must not reject. */
    readonly receive: (prepare: Prepare) => Promise<Reply>,
  ) {
    super()
  }

  connect(): Promise<void> {
    return Promise.resolve()
  }

  disconnect(): Promise<void> {
    return Promise.resolve()
  }

  isConnected(): boolean {
    return true
  }

  sendData(): Promise<Buffer> {
    return Promise.reject(new Error('a hosted account takes packets only through the books.'))
  }

  override sendMoney(): Promise<void> {
    return Promise.reject(new Error('a hosted account is not settled.'))
  }
}
