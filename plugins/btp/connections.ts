import type { ProtocolData } from 'btp-packet'
import { Refusal } from '../../src/kit/index.js'
import type { Connection } from './connection.js'

export const NOT_CONNECTED = new Refusal('T01', 'the peer is not connected.').toError()
const CONGESTED = new Refusal('T02', 'the peer is not reading what it is sent.').toError()

/** One peer's connections. The newest is used first: after a reconnect, the older may be dead without our knowing. */
export class Connections {
  #newestFirst: Connection[] = []

  constructor(private readonly limit: number) {}

  get size(): number {
    return this.#newestFirst.length
  }

  /** Past the limit, the oldest is closed. */
  add(connection: Connection): void {
    this.#newestFirst = [connection, ...this.#newestFirst]
    for (const { wire } of this.#newestFirst.splice(this.limit)) void wire.close()
  }

  /** Says whether that was the last. */
  remove(connection: Connection): boolean {
    const wasThere = this.#newestFirst.includes(connection)
    this.#newestFirst = this.#newestFirst.filter((other) => other !== connection)
    return wasThere && this.size === 0
  }

  anyOpen(): Connection | undefined {
    return this.#newestFirst.find(({ wire }) => wire.isOpen)
  }

  sendPacket(packet: Buffer): Promise<Buffer> {
    const connection = this.#choose()
    return connection instanceof Error ? Promise.reject(connection) : connection.sendPacket(packet)
  }

  request(serialize: (requestId: number) => Buffer): Promise<ProtocolData[]> {
    const connection = this.#choose()
    return connection instanceof Error ? Promise.reject(connection) : connection.request(serialize)
  }

  async close(): Promise<void> {
    await Promise.all(this.#newestFirst.map(({ wire }) => wire.close()))
  }

  #choose(): Connection | Error {
    let obstacle = NOT_CONNECTED
    for (const connection of this.#newestFirst) {
      if (!connection.wire.isOpen) continue
      if (!connection.wire.isCongested) return connection
      obstacle = CONGESTED
    }
    return obstacle
  }
}
