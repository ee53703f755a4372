import { EventEmitter } from 'node:events'
import type { DataHandler, MoneyHandler, Plugin } from './plugin.js'

/** The part of a plugin that is the same for all: its events and its two handlers. */
export abstract class BasePlugin extends EventEmitter implements Plugin {
  static readonly version = 2
  protected moneyHandler: MoneyHandler | undefined
  #dataHandler: DataHandler | undefined

  abstract connect(): Promise<void>
  abstract disconnect(): Promise<void>
  abstract isConnected(): boolean
  abstract sendData(packet: Buffer): Promise<Buffer>

  /** A link alone moves no money. */
  sendMoney(amount: string): Promise<void>
  sendMoney(): Promise<void> {
    return Promise.resolve()
  }

  registerDataHandler(handler: DataHandler): void {
    if (this.#dataHandler !== undefined) throw new Error('a data handler is already registered.')
    this.#dataHandler = handler
  }

  deregisterDataHandler(): void {
    this.#dataHandler = undefined
  }

  registerMoneyHandler(handler: MoneyHandler): void {
    if (this.moneyHandler !== undefined) throw new Error('a money handler is already registered.')
    this.moneyHandler = handler
  }

  deregisterMoneyHandler(): void {
    this.moneyHandler = undefined
  }

  /** Hands a packet from the counterparty to the connector. Fails only by its promise. */
  protected handlePacket(packet: Buffer): Promise<Buffer> {
    try {
      if (this.#dataHandler === undefined) throw new Error('no request handler registered')
      return Promise.resolve(this.#dataHandler(packet))
    } catch (error) {
      return Promise.reject(error as Error)
    }
  }
}
