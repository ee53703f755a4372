// A chain in the test's own process, for what a real one cannot be made to do at a chosen moment.
import { hash, randomUUID } from 'node:crypto'

export class World {
  balances = { left: 1_000_000_000n, right: 1_000_000_000n }
  channels = new Map()
  /** The names of the calls that changed something. */
  transactions = []
  nowSeconds = 0
  /** The addresses that cannot reach the chain. */
  cutOff = new Set()
  /** While it is set, this is what `confirmed` reads see. */
  confirmed = undefined
  fee = 0n
  /** By address: stands around each call that reaches the chain, as `(name, call) => result`. */
  interceptors = {}

  holdConfirmations() {
    this.confirmed = structuredClone(this.channels)
  }
}

export const signatureOf = (payer, channelId, amount) => hash('sha256', `${payer} ${channelId} ${amount}`)

function ensure(condition) {
  if (!condition) throw new Error('the transaction was reverted.')
}

export default class MemoryChain {
  constructor({ world = new World(), address, contract = 'contract', token = 'token' }) {
    Object.assign(this, { world, address, contract, token })
    for (const name of ['read', 'open', 'deposit', 'requestClose', 'reclaim', 'redeem', 'close']) {
      const [call, intercept] = [this[name].bind(this), world.interceptors[address]]
      if (intercept) this[name] = async (...given) => intercept(name, () => call(...given))
    }
  }

  #reach() {
    if (this.world.cutOff.has(this.address)) throw new Error('the chain does not answer.')
    return this.world
  }

  #transact(name, channelId, side, change) {
    const channel = this.#reach().channels.get(channelId)
    ensure(channel?.[side] === this.address && !channel.isClosed)
    change(channel)
    this.world.transactions.push(name)
  }

  #take(amount) {
    ensure(this.world.balances[this.address] >= amount)
    this.world.balances[this.address] -= amount
  }

  #payOut(channel, { channelId, amount, signature }) {
    ensure(
      signature === signatureOf(channel.payer, channelId, amount) &&
        amount > channel.redeemed &&
        amount <= channel.deposit,
    )
    this.world.balances[channel.payee] += amount - channel.redeemed
    channel.redeemed = amount
  }

  #refund(channel) {
    this.world.balances[channel.payer] += channel.deposit - channel.redeemed
    channel.isClosed = true
  }

  async connect() {
    this.#reach()
    return {
      address: this.address,
      contract: this.contract,
      token: this.token,
      scale: 6,
      coin: { assetCode: 'COIN', assetScale: 6 },
    }
  }

  async disconnect() {}
  parseAddress = (text) => (/^[a-z]+$/.test(text) ? text : undefined)
  isChannelId = (text) => /^[\da-f-]{36}$/.test(text)
  plan = async (payee) => ({ channelId: randomUUID(), payee, seed: '' })
  sign = async (channelId, amount) => signatureOf(this.address, channelId, amount)
  verify = async ({ channelId, amount, signature }, payer) => signature === signatureOf(payer, channelId, amount)
  redeemFee = async () => this.#reach().fee

  async read(channelId, depth) {
    const { channels, confirmed = channels, nowSeconds } = this.#reach()
    const channel = (depth === 'latest' ? channels : confirmed).get(channelId)
    if (channel === undefined) return undefined
    const disputed = channel.closesAt > nowSeconds ? 'closing' : 'reclaimable'
    return { ...channel, status: channel.isClosed ? 'closed' : channel.closesAt === undefined ? 'open' : disputed }
  }

  async open({ channelId, payee }, deposit, disputeSeconds) {
    ensure(!this.#reach().channels.has(channelId))
    this.#take(deposit)
    this.world.channels.set(channelId, {
      payer: this.address,
      payee,
      token: this.token,
      deposit,
      redeemed: 0n,
      disputeSeconds,
    })
    this.world.transactions.push('open')
  }

  async deposit(channelId, seen, amount) {
    this.#transact('deposit', channelId, 'payer', (channel) => {
      ensure(channel.deposit === seen)
      this.#take(amount)
      channel.deposit += amount
    })
  }

  async requestClose(channelId) {
    this.#transact(
      'requestClose',
      channelId,
      'payer',
      (channel) => (channel.closesAt ??= this.world.nowSeconds + channel.disputeSeconds),
    )
  }

  async reclaim(channelId) {
    this.#transact('reclaim', channelId, 'payer', (channel) => {
      ensure(channel.closesAt <= this.world.nowSeconds)
      this.#refund(channel)
    })
  }

  async redeem(claim) {
    this.#transact('redeem', claim.channelId, 'payee', (channel) => this.#payOut(channel, claim))
  }

  async close(channelId, claim) {
    this.#transact('close', channelId, 'payee', (channel) => {
      if (claim !== undefined) this.#payOut(channel, claim)
      this.#refund(channel)
    })
  }
}
