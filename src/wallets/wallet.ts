import type { Asset } from '../kit/account.js'
import { HttpError } from '../kit/http.js'
import { quote } from '../kit/options.js'
import { type Records, sortable, Table, type Transaction } from '../ledger/records.js'

/** Anyone can pay a wallet a unit at a time, so its old receipts of money make way. Other entries are kept for good. */
const KEPT_RECEIVED = 100_000

export const WALLET_NAME = /^[A-Za-z0-9][\w.~-]{0,63}$/

export interface Wallet extends Asset {
  readonly name: string
  readonly createdAt: string
  publicName?: string | undefined
  passwordHash?: string | undefined
  /** What can be spent. */
  balance: bigint
  /** Set aside for payments that are under way. */
  reserved: bigint
  historyLength: number
}

export interface HistoryEntry {
  readonly sequence: number
  readonly at: string
  readonly type: 'deposit' | 'withdrawal' | 'sent' | 'received'
  /** Negative for money that left. */
  readonly amount: bigint
  readonly [detail: string]: unknown
}

export const WALLETS = new Table<Wallet>('!wallet:', ['balance', 'reserved'])
const HISTORY = new Table<HistoryEntry>('!wallet-history:')

/** The account that holds the money of all wallets in an asset. Its balance is minus the sum of theirs. */
export const poolId = ({ assetCode, assetScale }: Asset): string => `wallets~${assetCode}~${assetScale}`

export const assetOf = ({ assetCode, assetScale }: Asset): Asset => ({ assetCode, assetScale })

export const isSameAsset = (a: Asset, b: Asset): boolean => a.assetCode === b.assetCode && a.assetScale === b.assetScale

export function requireWallet(wallet: Wallet | undefined, name: string): Wallet {
  if (wallet === undefined) throw new HttpError(404, `no wallet has the name ${quote(name)}.`)
  return wallet
}

export const walletIn = (transaction: Transaction, name: string): Wallet =>
  requireWallet(transaction.get(WALLETS, name), name)

export class InsufficientFunds extends HttpError {
  constructor({ balance }: Wallet, amount: bigint) {
    super(409, `insufficient funds: the wallet has ${balance}, and this takes ${amount}.`)
  }
}

/** Takes from the balance, which never goes below zero. */
export function debit(wallet: Wallet, amount: bigint): void {
  if (wallet.balance < amount) throw new InsufficientFunds(wallet, amount)
  wallet.balance -= amount
}

const historyId = (name: string, sequence: number, type: HistoryEntry['type'] | ''): string =>
  `${name}:${sortable(sequence)}:${type}`

/** Puts the wallet, and with it an entry: a new one, or in place of the one with the given `sequence`. */
export function putWithEntry(
  transaction: Transaction,
  wallet: Wallet,
  entry: Pick<HistoryEntry, 'type' | 'amount'> & Record<string, unknown>,
  sequence = ++wallet.historyLength,
): number {
  const lastDropped = wallet.historyLength - KEPT_RECEIVED
  if (sequence > lastDropped) {
    const dated = { sequence, at: new Date().toISOString(), ...entry }
    transaction.put(HISTORY, historyId(wallet.name, sequence, entry.type), dated)
  }
  if (lastDropped > 0) transaction.delete(HISTORY, historyId(wallet.name, lastDropped, 'received'))
  transaction.put(WALLETS, wallet.name, wallet)
  return sequence
}

/** Newest first. */
export async function readHistory(
  records: Records,
  name: string,
  { before, limit }: { before?: number | undefined; limit: number },
): Promise<HistoryEntry[]> {
  const after = before === undefined ? undefined : historyId(name, before, '')
  return (await records.list(HISTORY, { prefix: `${name}:`, after, limit, reverse: true })).map(([, entry]) => entry)
}

/** Money that the operator has taken in for the wallet, or with a negative amount has paid out. */
export function fund(transaction: Transaction, name: string, amount: bigint): Wallet {
  const wallet = walletIn(transaction, name)
  if (amount < 0n) debit(wallet, -amount)
  else wallet.balance += amount
  putWithEntry(transaction, wallet, { type: amount < 0n ? 'withdrawal' : 'deposit', amount })
  transaction.post({ accountId: poolId(wallet), against: 'settlement', amount: -amount })
  return wallet
}
