import { randomUUID } from 'node:crypto'
import { describeError, InvalidOptionsError, propertyOf, Turns } from '../../src/kit/index.js'
import BtpPlugin from '../btp/index.js'
import { OPTIONS } from '../btp/options.js'
import { answerWithDetails, askForDetails, CUSTOM } from './details-protocol.js'
import { notSent, pick, type Role, type RoleParts } from './role.js'
import { Shelf } from './shelf.js'

/** One peer, which we dial or which dials us. The books are the connector's. */
export class ClientRole implements Role {
  readonly link: BtpPlugin
  readonly #peerId: Shelf<string>
  /** What `sendMoney` was asked to pay that is less than one of the ledger's units. */
  readonly #dust: Shelf<string>
  readonly #turns = new Turns()

  constructor(
    options: object,
    private readonly parts: RoleParts,
  ) {
    if (propertyOf(options, 'acceptTransfers'))
      throw new InvalidOptionsError([{ path: ['acceptTransfers'], message: 'cannot be used: only payments count.' }])

    const { services, lifetime, detailsFor } = parts
    this.#peerId = new Shelf(services, lifetime, 'peer')
    this.#dust = new Shelf(services, lifetime, 'dust')
    this.link = new BtpPlugin(pick(options, OPTIONS), services)
    this.link.registerSideProtocol(CUSTOM, (request) =>
      answerWithDetails(request, async () => detailsFor(await this.#userId())),
    )
  }

  async isUser(userId: string): Promise<boolean> {
    return userId === (await this.#userId())
  }

  sendMoney(amount: bigint): Promise<void> {
    const { units, pay } = this.parts
    return this.#turns.take('pay', async () => {
      const { details, dust } = await this.#prepare()
      const total = dust + amount * units.account
      const rest = total % units.ledger
      // Dust that goes out with this payment is struck off first, so that no crash pays it twice.
      if (rest < dust) await this.#dust.put(rest.toString())
      try {
        if (total > rest) await pay(details, total / units.ledger, randomUUID())
      } catch (error) {
        if (rest < dust && propertyOf(error, 'isNotSent') === true) await this.#dust.put(dust.toString())
        throw error
      }
      if (rest > dust) await this.#dust.put(rest.toString())
    })
  }

  async sendSettlement(id: string, amount: bigint): Promise<void> {
    const { units, pay } = this.parts
    const total = amount * units.account
    if (total % units.ledger !== 0n) throw new Error("the amount is not a whole number of the ledger's units.")
    if (total > 0n) await pay(await this.#askPeer(), total / units.ledger, id)
  }

  async #prepare(): Promise<{ details: unknown; dust: bigint }> {
    try {
      return { details: await this.#askPeer(), dust: BigInt((await this.#dust.get()) ?? 0) }
    } catch (error) {
      throw notSent(describeError(error))
    }
  }

  #askPeer(): Promise<unknown> {
    return askForDetails((request) => this.link.sendMessage(request))
  }

  /** Random, so that accounts which share a wallet never take each other's payments for their own. */
  #userId(): Promise<string> {
    return this.#turns.take('id', async () => (await this.#peerId.get()) ?? this.#peerId.establish(randomUUID()))
  }
}
