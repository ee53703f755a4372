import type { Asset } from '../kit/account.js'
import type { Row } from './group-commit.js'
import type { Position, Statement } from './ledger.js'

export const BOOK_PREFIX = '!account:'
export const POSITION_PREFIX = '!position:'

export const positionKey = ({ assetCode, assetScale }: Asset): string => `${POSITION_PREFIX}${assetScale}:${assetCode}`

type Stored<Amounts extends string> = Asset & Record<Amounts, string>
export type StoredPosition = Stored<'exchange' | 'settlement' | 'adjustment'>
export type StoredBook = Stored<'balance' | 'pendingSettlement'> & { historyLength: number; storedAt?: number }

/** The connector's own books in one asset at one scale. */
export class PositionBook implements Position, Row {
  readonly key: string
  readonly assetCode: string
  readonly assetScale: number
  exchange: bigint
  settlement: bigint
  adjustment: bigint
  isQueued = false

  constructor(stored: Asset & Partial<StoredPosition>) {
    this.key = positionKey(stored)
    this.assetCode = stored.assetCode
    this.assetScale = stored.assetScale
    this.exchange = BigInt(stored.exchange ?? 0)
    this.settlement = BigInt(stored.settlement ?? 0)
    this.adjustment = BigInt(stored.adjustment ?? 0)
  }

  serialize(): string {
    return JSON.stringify({
      assetCode: this.assetCode,
      assetScale: this.assetScale,
      exchange: this.exchange.toString(),
      settlement: this.settlement.toString(),
      adjustment: this.adjustment.toString(),
    } satisfies StoredPosition)
  }
}

/** One account's books. Holds for packets live only here: a restart ends those packets anyway. */
export class Book implements Statement, Row {
  readonly key: string
  balance: bigint
  pendingSettlement: bigint
  historyLength: number
  minimum: bigint | undefined
  maximum: bigint | undefined
  pendingIncoming = 0n
  pendingOutgoing = 0n
  /** The part of the balance that is not on disk yet, and is taken back if its packets expire first. */
  revocable = 0n
  /** How far the balance log had come when this balance was stored, and whether it is in the log or in the row. */
  storedAt: number
  isInLog = false
  /** Whether more than the balance differs from the stored row. */
  needsRow: boolean
  isQueued = false

  constructor(
    readonly accountId: string,
    public position: PositionBook,
    stored?: StoredBook,
  ) {
    this.key = BOOK_PREFIX + accountId
    this.balance = BigInt(stored?.balance ?? 0)
    this.pendingSettlement = BigInt(stored?.pendingSettlement ?? 0)
    this.historyLength = stored?.historyLength ?? 0
    this.storedAt = stored?.storedAt ?? 0
    this.needsRow = stored === undefined
  }

  get assetCode(): string {
    return this.position.assetCode
  }

  get assetScale(): number {
    return this.position.assetScale
  }

  get isEmpty(): boolean {
    const { balance, pendingIncoming, pendingOutgoing, pendingSettlement, revocable } = this
    return [balance, pendingIncoming, pendingOutgoing, pendingSettlement, revocable].every((amount) => amount === 0n)
  }

  /** Whether the maximum holds even if everything pending raises the balance. */
  canRiseBy(amount: bigint): boolean {
    return (
      this.maximum === undefined ||
      this.balance + this.pendingIncoming + this.pendingSettlement + amount <= this.maximum
    )
  }

  /** Whether the minimum holds even if everything pending lowers the balance. */
  canFallBy(amount: bigint): boolean {
    return this.minimum === undefined || this.balance - this.pendingOutgoing - this.revocable - amount >= this.minimum
  }

  serialize(): string {
    return JSON.stringify({
      assetCode: this.assetCode,
      assetScale: this.assetScale,
      balance: this.balance.toString(),
      pendingSettlement: this.pendingSettlement.toString(),
      historyLength: this.historyLength,
      storedAt: this.storedAt,
    } satisfies StoredBook)
  }
}
