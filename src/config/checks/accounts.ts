import { isAddress } from '../../kit/address.js'
import { type OptionFault, type OptionPath, quote } from '../../kit/options.js'
import { NO_ADDRESS } from '../schema/values.js'
import type { AccountOutline, ConfigOutline } from './outline.js'

const ACCOUNT_ID = /^[\w~.-]+$/
const SEGMENTS = /^[\w~-]+(?:\.[\w~-]+)*$/
// Stands in for an address that a parent has yet to assign.
const SHORTEST_ADDRESS = 'g.x'

export function* checkAccounts({ accounts, ilpAddress }: ConfigOutline): Iterable<OptionFault> {
  const childAt = new Map<string, string>()
  for (const [id, account] of accounts ?? []) {
    const faults = [...checkAccount(id, account, ilpAddress)]
    if (account.relation === 'child') {
      const { segment, path } = segmentOf(id, account)
      const other = childAt.get(segment)
      if (other === undefined) childAt.set(segment, id)
      else faults.push({ path, message: `gives this child the same address as ${quote(other)}.` })
    }
    for (const { path, message } of faults) yield { path: ['accounts', id, ...path], message }
  }
}

/** The paths of the faults start inside the account. */
export function* checkAccount(id: string, account: AccountOutline, ownAddress = NO_ADDRESS): Iterable<OptionFault> {
  if (id === '__proto__') {
    yield { path: [], message: 'is reserved, and cannot be an account id.' }
  } else if (!ACCOUNT_ID.test(id)) {
    yield { path: [], message: 'is not a valid account id. Use only letters, digits and _ ~ . -' }
  } else if (account.relation === 'child') {
    yield* checkChildAddress(id, account, ownAddress === NO_ADDRESS ? SHORTEST_ADDRESS : ownAddress)
  }
  yield* checkBalance(account.balance)
}

function segmentOf(id: string, { ilpAddressSegment }: AccountOutline): { segment: string; path: OptionPath } {
  return ilpAddressSegment === undefined
    ? { segment: id, path: [] }
    : { segment: ilpAddressSegment, path: ['ilpAddressSegment'] }
}

function* checkChildAddress(id: string, account: AccountOutline, ownAddress: string): Iterable<OptionFault> {
  const { segment, path } = segmentOf(id, account)
  if (!SEGMENTS.test(segment)) {
    yield { path, message: "cannot end a child's address. Use letters, digits and _ ~ -, with single dots between." }
  } else if (!isAddress(`${ownAddress}.${segment}`)) {
    yield { path, message: "makes the child's address longer than an ILP address may be." }
  }
}

function isAbove(left: string | undefined, right: string | undefined): boolean {
  const valueOf = (amount: string): bigint | number => (amount.endsWith('Infinity') ? Number(amount) : BigInt(amount))
  return left !== undefined && right !== undefined && valueOf(left) > valueOf(right)
}

function* checkBalance(balance: AccountOutline['balance']): Iterable<OptionFault> {
  const { minimum, maximum, settleThreshold, settleTo, settleInterval } = balance ?? {}
  const settles = settleInterval !== undefined || isAbove(settleThreshold, '-Infinity')
  const target = settleTo ?? (settles ? '0' : undefined)

  if (isAbove(minimum, maximum)) yield { path: ['balance', 'minimum'], message: 'must not be above maximum.' }
  if (isAbove(settleThreshold, target)) {
    yield {
      path: ['balance', 'settleThreshold'],
      message: 'must not be above settleTo (0 by default), or a settlement would be negative.',
    }
  }
  if (isAbove(target, maximum)) {
    yield { path: ['balance', 'settleTo'], message: 'must not be above maximum. It is 0 by default.' }
  }
}
