import { MAX_AMOUNT } from '../kit/amount.js'
import { after, type Awaitable } from '../kit/awaitable.js'
import type { Prepare } from '../kit/prepare.js'
import { Rate } from '../kit/rate.js'
import { amountTooLarge, Refusal } from '../kit/refusal.js'
import type { Reply } from '../kit/reply.js'
import type { Router } from '../routing/router.js'
import type { Account } from './account.js'
import type { Accounts } from './accounts.js'
import type { Exchange } from './exchange.js'
import type { PacketWatch } from './packet-watch.js'
import type { PeerProtocols } from './peer-protocols.js'

export interface ForwardingOptions {
  readonly minMessageWindow: number
  readonly maxHoldTime: number
  readonly reflectPayments: boolean
}

const PAR = Rate.of(1)

const isoTime = (timeMs: number): string => new Date(timeMs).toISOString()

/** The middle of the packet path: route, convert the amount, shorten the expiry, and send on. */
export class Forwarder {
  constructor(
    private readonly options: ForwardingOptions,
    private readonly accounts: Accounts,
    private readonly router: Router,
    private readonly exchange: Exchange,
    private readonly peerProtocols: PeerProtocols,
    private readonly watch: PacketWatch,
  ) {}

  handle(source: Account, prepare: Prepare): Awaitable<Reply> {
    const { destination } = prepare
    if (destination.startsWith('peer.')) return this.peerProtocols.handle(source, prepare)

    const route = this.router.match(destination)
    const nextHop = route && this.accounts.find(route.nextHop)
    if (nextHop === undefined) {
      return new Refusal('F02', `no route found. source=${source.id} destination=${destination}`)
    }
    // Between two wallets in one asset there is nothing to exchange.
    if (nextHop === source && source.isHosted) return this.#forward(source, nextHop, prepare, PAR, Date.now())
    if (nextHop === source && !this.options.reflectPayments) {
      return new Refusal(
        'F02',
        `refusing to route payments back to sender. sourceAccount=${source.id} destinationAccount=${destination}`,
      )
    }

    const nowMs = Date.now()
    const rate = this.exchange.rate(source, nextHop, nowMs)
    return rate instanceof Promise
      ? this.#forwardLater(source, nextHop, prepare, rate)
      : this.#forward(source, nextHop, prepare, rate, nowMs)
  }

  async #forwardLater(
    source: Account,
    nextHop: Account,
    prepare: Prepare,
    asked: Promise<Rate | Refusal>,
  ): Promise<Reply> {
    const { assetKey } = nextHop
    const rate = await asked
    // Nothing is held on the next hop yet, so nothing has kept it from changing its asset.
    return nextHop.assetKey === assetKey
      ? this.#forward(source, nextHop, prepare, rate, Date.now())
      : this.handle(source, prepare)
  }

  #forward(source: Account, nextHop: Account, prepare: Prepare, rate: Rate | Refusal, nowMs: number): Awaitable<Reply> {
    if (rate instanceof Refusal) return rate
    if (nextHop.isClosing || !nextHop.link.isConnected()) {
      // If that is news to the router, it may have another route by now.
      if (nextHop.link.poll()) return this.handle(source, prepare)
      return new Refusal('T01', `no connection to account. account=${nextHop.id}`)
    }

    const amount = rate.convert(prepare.amount)
    if (amount > MAX_AMOUNT) return amountTooLarge(prepare.amount, rate.largestSourceFor(MAX_AMOUNT))

    // One window for us to pass the reply back, and at least one for the next hop to work in.
    const { minMessageWindow, maxHoldTime } = this.options
    const expiresAtMs = Math.min(prepare.expiresAtMs - minMessageWindow, nowMs + maxHoldTime)
    if (expiresAtMs - nowMs < minMessageWindow) return this.#insufficientTimeout(prepare, nowMs)

    const sent = prepare.forward(amount, expiresAtMs)
    if (this.watch.isActive) prepare.origin.onward = { accountId: nextHop.id, amount }
    const reply = nextHop.handlers.outgoingData(sent)
    if (!this.exchange.wantsReports) return reply
    return after(reply, (reply) => {
      this.exchange.report(source, prepare, nextHop, sent, reply)
      return reply
    })
  }

  #insufficientTimeout({ expiresAtMs }: Prepare, nowMs: number): Refusal {
    const requiredMs = nowMs + 2 * this.options.minMessageWindow
    const reason =
      expiresAtMs < nowMs
        ? `has already expired. sourceExpiry=${isoTime(expiresAtMs)}`
        : `expires too soon to complete payment. actualSourceExpiry=${isoTime(expiresAtMs)} ` +
          `requiredSourceExpiry=${isoTime(requiredMs)}`
    return new Refusal('R02', `source transfer ${reason} currentTime=${isoTime(nowMs)}`)
  }
}
