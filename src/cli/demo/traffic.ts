// Customers who pay each other for as long as the demo runs, with the mishaps of a real network.
import { hash, randomBytes } from 'node:crypto'
import { setTimeout as sleep } from 'node:timers/promises'
import { deserializeIlpPrepare, serializeIlpFulfill, serializeIlpPrepare } from 'ilp-packet'
import { EXCEEDED_MAXIMUM_BALANCE, Refusal } from '../../kit/refusal.js'
import { parseReply, Reject } from '../../kit/reply.js'
import type { Network } from './network.js'
import { addressOf, type CustomerName, CUSTOMERS, LARGEST_PACKET, SETTLE_AT, smallestUnits } from './plan.js'

interface Habit {
  readonly payer: CustomerName
  readonly payee: CustomerName
  readonly perSecond: number
  /** The most that one packet carries, in whole units. */
  readonly upTo: number
}

const HABITS: readonly Habit[] = [
  { payer: 'carol', payee: 'dave', perSecond: 7, upTo: 1.5 },
  { payer: 'carol', payee: 'shop', perSecond: 3, upTo: 1.8 },
  { payer: 'dave', payee: 'arcade', perSecond: 2, upTo: 0.5 },
  { payer: 'dave', payee: 'kiosk', perSecond: 2, upTo: 0.8 },
  { payer: 'arcade', payee: 'radio', perSecond: 6, upTo: 0.6 },
  { payer: 'shop', payee: 'carol', perSecond: 1, upTo: 1 },
]

const BUSY = new Refusal('T02', 'too busy; try again.')
const SOLD_OUT = new Refusal('F99', 'sold out.')
/** The share of packets that each kind of mishap meets. */
const MISHAP_CHANCE = 0.02
const WAVE_MS = 45_000
const KIOSK = { openMs: 50_000, closedMs: 8000 }

const isUnlucky = (): boolean => Math.random() < MISHAP_CHANCE

/** Any hop could fulfil these packets, as each carries its own preimage. That will do for play money. */
async function answer(payee: CustomerName, packet: Buffer): Promise<Buffer> {
  await sleep(3 + 40 * Math.random() ** 4)
  const mishap = payee === 'shop' ? SOLD_OUT : payee === 'kiosk' ? EXCEEDED_MAXIMUM_BALANCE : BUSY
  if (isUnlucky()) return Reject.from(mishap, addressOf(payee)).bytes
  return serializeIlpFulfill({ fulfillment: deserializeIlpPrepare(packet).data, data: Buffer.alloc(0) })
}

export class Traffic {
  readonly #stopping = new AbortController()
  readonly #debts = new Map<CustomerName, bigint>()
  readonly #running: Promise<unknown>

  constructor(private readonly customers: Network['customers']) {
    for (const payee of new Set(HABITS.map(({ payee }) => payee))) {
      customers[payee].registerDataHandler((packet) => this.#receive(payee, packet))
      customers[payee].registerMoneyHandler((amount) => Promise.resolve(void this.#book(payee, BigInt(amount))))
    }
    this.#running = Promise.all([...HABITS.map((habit) => this.#keepUp(habit)), this.#runKiosk()])
  }

  async stop(): Promise<void> {
    this.#stopping.abort()
    await this.#running
  }

  /** Gives `false` if the traffic is to stop. */
  #wait(ms: number): Promise<boolean> {
    return sleep(ms, true, { signal: this.#stopping.signal }).catch(() => false)
  }

  async #keepUp(habit: Habit): Promise<void> {
    const wave = (): number => 1 + 0.35 * Math.sin((2 * Math.PI * Date.now()) / WAVE_MS)
    while (await this.#wait(((0.5 + Math.random()) * 1000) / (habit.perSecond * wave()))) {
      // A link can drop, as when the machine sleeps. It dials again by itself.
      await this.#pay(habit).catch(() => undefined)
    }
  }

  async #pay({ payer, payee, upTo }: Habit): Promise<void> {
    const { asset, credit } = CUSTOMERS[payer]
    const plugin = this.customers[payer]
    const cents = Math.ceil(100 * (isUnlucky() ? LARGEST_PACKET * (1 + Math.random()) : upTo * Math.random()))
    const amount = smallestUnits(cents / 100, asset)
    const preimage = randomBytes(32)
    const packet = serializeIlpPrepare({
      destination: isUnlucky() ? `test.nowhere.${payee}` : addressOf(payee),
      amount: amount.toString(),
      expiresAt: new Date(Date.now() + 30_000),
      executionCondition: hash('sha256', preimage, 'buffer'),
      data: preimage,
    })
    if (parseReply(await plugin.sendData(packet)).kind !== 'fulfill') return

    const debt = this.#book(payer, amount)
    if (debt < smallestUnits(credit * SETTLE_AT, asset)) return
    this.#book(payer, -debt)
    await plugin.sendMoney(debt.toString()).catch(() => this.#book(payer, debt))
  }

  async #receive(payee: CustomerName, packet: Buffer): Promise<Buffer> {
    const reply = await answer(payee, packet)
    if (parseReply(reply).kind === 'fulfill') this.#book(payee, -BigInt(deserializeIlpPrepare(packet).amount))
    return reply
  }

  #book(name: CustomerName, amount: bigint): bigint {
    const debt = (this.#debts.get(name) ?? 0n) + amount
    this.#debts.set(name, debt)
    return debt
  }

  async #runKiosk(): Promise<void> {
    while (await this.#wait(KIOSK.openMs)) {
      await this.customers.kiosk.disconnect()
      if (await this.#wait(KIOSK.closedMs)) await this.customers.kiosk.connect()
    }
  }
}
