import type { Awaitable } from '../kit/awaitable.js'
import { BasePlugin } from '../kit/base-plugin.js'
import type { Plugin } from '../kit/plugin.js'

class End extends BasePlugin {
  other!: End
  #isConnected = false

  constructor(private readonly hooks: { join?: () => Promise<void>; leave: () => Awaitable<void> }) {
    super()
  }

  async connect(): Promise<void> {
    await this.hooks.join?.()
    this.become(true)
  }

  async disconnect(): Promise<void> {
    await this.hooks.leave()
    this.become(false)
  }

  isConnected(): boolean {
    return this.#isConnected
  }

  sendData(packet: Buffer): Promise<Buffer> {
    return this.other.handlePacket(packet)
  }

  become(isConnected: boolean): void {
    if (isConnected === this.#isConnected) return
    this.#isConnected = isConnected
    this.emit(isConnected ? 'connect' : 'disconnect')
  }
}

/** A plugin for a program to use, whose far end `join` makes an account when it connects, until either end leaves. */
export function pluginPair(join: (farEnd: Plugin) => Promise<void>, leave: () => Promise<void>): Plugin {
  let joining: Promise<void> | undefined
  const far = new End({
    leave() {
      joining = undefined
      near.become(false)
    },
  })
  const near = new End({
    join: () =>
      (joining ??= join(far).catch((error: unknown) => {
        joining = undefined
        throw error
      })),
    async leave() {
      const joined = joining
      joining = undefined
      await joined?.then(leave, () => undefined)
    },
  })
  near.other = far
  far.other = near
  return near
}
