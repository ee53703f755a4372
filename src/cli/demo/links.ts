import { randomBytes, randomInt } from 'node:crypto'
import { once } from 'node:events'
import { createServer, type Server } from 'node:net'
import BtpPlugin from '../../../plugins/btp/index.js'
import type { Asset } from '../../kit/account.js'
import { Deadlines } from '../../kit/deadlines.js'
import type { Plugin } from '../../kit/plugin.js'
import { DIRECT } from '../../kit/transport.js'
import { createLogging } from '../../logging.js'
import MemoryStore from '../../../stores/memory.js'

export const HOST = '127.0.0.1'

/** The options of the `btp` plugin for the two ends of a link. */
export type Link = Record<'listening' | 'dialling', Record<string, unknown>>

/** Below those that the kernel gives to outgoing sockets, one of which could take ours before it is in use. */
const randomPort = (): number => randomInt(30_000, 32_768)

/** Finds free ports, and holds them until `release` so that none is given out twice. */
export class Ports {
  readonly #servers: Server[] = []

  /** The preferred port, or any other if that is in use or reserved. */
  async take(preferred = randomPort(), triesLeft = 100): Promise<number> {
    const server = createServer()
    try {
      await once(server.listen(preferred, HOST), 'listening')
    } catch (error) {
      if (triesLeft > 1) return this.take(randomPort(), triesLeft - 1)
      throw error
    }
    this.#servers.push(server)
    return preferred
  }

  async link(): Promise<Link> {
    const port = await this.take()
    const secret = randomBytes(16).toString('hex')
    // With play money, a settlement can be taken on the other side's word.
    const common = { acceptTransfers: true }
    return {
      listening: { ...common, listener: { host: HOST, port, secret } },
      dialling: { ...common, server: `btp+ws://:${secret}@${HOST}:${port}`, reconnectInterval: 50 },
    }
  }

  async release(): Promise<void> {
    await Promise.all(this.#servers.splice(0).map((server) => once(server.close(), 'close')))
  }
}

/** A customer's end of its link. */
export function dial({ dialling }: Link, asset: Asset): Plugin {
  return new BtpPlugin(dialling, {
    log: createLogging({ logLevel: 'silent', logFormat: 'auto' }, undefined)('customer'),
    asset,
    store: new MemoryStore(),
    deadlines: new Deadlines(),
    transport: DIRECT,
    ownAddress: () => '',
    accountUrl: undefined,
  })
}
