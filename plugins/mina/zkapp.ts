// Not audited. Any change to a circuit changes the verification key, which strands the channels that are open.
import {
  AccountUpdate,
  Bool,
  declareMethods,
  Field,
  Provable,
  PublicKey,
  Signature,
  SmartContract,
  Struct,
  UInt32,
  UInt64,
} from 'o1js'
import type { ChannelState } from './account.js'

/** `ChannelState`, in the types of a circuit. */
interface State {
  readonly domain: Field
  readonly payer: PublicKey
  readonly payee: PublicKey
  readonly disputeSlots: UInt32
  readonly redeemed: UInt64
  readonly refunded: UInt64
  readonly reclaimableAt: UInt32
  readonly isClosed: Bool
}

const ProvableState = Struct({
  domain: Field,
  payer: PublicKey,
  payee: PublicKey,
  disputeSlots: UInt32,
  redeemed: UInt64,
  refunded: UInt64,
  reclaimableAt: UInt32,
  isClosed: Bool,
})

export const provableState = (state: ChannelState): State =>
  ProvableState.fromValue({
    ...state,
    payer: PublicKey.fromBase58(state.payer),
    payee: PublicKey.fromBase58(state.payee),
  })

/** The account's first eight fields, in order. `channelIn` of account.ts reads them back. */
const PARTS = ['domain', 'payer', 'payee', 'terms', 'redeemed', 'refunded', 'reclaimableAt', 'isClosed'] as const
type Part = (typeof PARTS)[number]

function fieldsOf(state: State): Record<Part, Field> {
  const { payer, payee, disputeSlots } = state
  return {
    domain: state.domain,
    payer: payer.x,
    payee: payee.x,
    terms: disputeSlots.value.mul(4).add(payee.isOdd.toField().mul(2)).add(payer.isOdd.toField()),
    redeemed: state.redeemed.value,
    refunded: state.refunded.value,
    reclaimableAt: state.reclaimableAt.value,
    isClosed: state.isClosed.toField(),
  }
}

/** The transaction fails unless the account has these parts of the state when it is applied. */
export function requireState(update: AccountUpdate, state: State, parts: readonly Part[] = PARTS): void {
  const fields = fieldsOf(state)
  for (const part of parts)
    update.body.preconditions.account.state[PARTS.indexOf(part)] = { isSome: Bool(true), value: fields[part] }
}

export function writeState(update: AccountUpdate, state: State, parts: readonly Part[] = PARTS): void {
  const fields = fieldsOf(state)
  for (const part of parts)
    update.body.update.appState[PARTS.indexOf(part)] = { isSome: Bool(true), value: fields[part] }
}

/** The signature covers the fee payer's nonce too, so it cannot be replayed, and needs no nonce of its own. */
export function signedBy(signer: PublicKey): AccountUpdate {
  const update = AccountUpdate.create(signer)
  update.body.authorizationKind.isSigned = Bool(true)
  update.body.useFullCommitment = Bool(true)
  return update
}

/** o1js 3 wraps the update in an option, and o1js 2 does not. */
function updateIf(condition: Bool, address: PublicKey): AccountUpdate {
  const made = AccountUpdate.createIf(condition, address) as AccountUpdate | { value: AccountUpdate }
  return made instanceof AccountUpdate ? made : made.value
}

/**
 * One one-way channel in MINA. Its deposit is the account's balance and what has left it, so a deposit is a plain
 * transfer, and a claim above the deposit fails as an overdraft.
 */
export class PaymentChannel extends SmartContract {
  /** Works until the channel is closed, even after the dispute period. */
  redeem(state: State, amount: UInt64, signature: Signature): Promise<void> {
    amount.assertGreaterThan(state.redeemed, 'the claim is paid already')
    this.payOut(state, amount, signature)
    return Promise.resolve()
  }

  /** The payee chooses the refund, since the payer's account may refuse one. What stays is the payer's to reclaim. */
  close(state: State, amount: UInt64, signature: Signature, refund: UInt64): Promise<void> {
    this.payOut(state, amount, signature)
    this.balance.subInPlace(refund)
    updateIf(refund.equals(UInt64.zero).not(), state.payer).balance.addInPlace(refund)
    writeState(this.self, { ...state, refunded: refund, isClosed: Bool(true) }, ['refunded', 'isClosed'])
    return Promise.resolve()
  }

  /** A proof cannot read the clock. So the period counts from a slot by which the transaction must be in a block. */
  requestClose(state: State, lastSlot: UInt32): Promise<void> {
    requireState(this.self, state, ['payer', 'payee', 'terms', 'reclaimableAt', 'isClosed'])
    state.reclaimableAt.equals(UInt32.zero).and(state.isClosed.not()).assertTrue('the channel is not open')
    this.currentSlot.requireBetween(UInt32.zero, lastSlot)
    writeState(this.self, { ...state, reclaimableAt: lastSlot.add(state.disputeSlots) }, ['reclaimableAt'])
    signedBy(state.payer)
    return Promise.resolve()
  }

  /** Takes back what is left: after the dispute period, or once the channel is closed. */
  reclaim(state: State, amount: UInt64): Promise<void> {
    requireState(this.self, state)
    state.isClosed.or(state.reclaimableAt.equals(UInt32.zero).not()).assertTrue('the channel is open')
    const firstSlot = Provable.if(state.isClosed, UInt32, UInt32.zero, state.reclaimableAt)
    this.currentSlot.requireBetween(firstSlot, UInt32.MAXINT())
    this.balance.subInPlace(amount)
    signedBy(state.payer).balance.addInPlace(amount)
    const closed = { ...state, refunded: state.refunded.add(amount), isClosed: Bool(true) }
    writeState(this.self, closed, ['refunded', 'isClosed'])
    return Promise.resolve()
  }

  /** Depends on neither the balance nor `reclaimableAt`, so nothing short of a reclaim can spoil a payee's proof. */
  private payOut(state: State, amount: UInt64, signature: Signature): void {
    requireState(this.self, state, ['domain', 'payer', 'payee', 'terms', 'redeemed', 'isClosed'])
    state.isClosed.assertFalse('the channel is closed')
    const due = amount.sub(state.redeemed)
    const message = [state.domain, this.address.x, this.address.isOdd.toField(), amount.value]
    signature.verify(state.payer, message).or(due.equals(UInt64.zero)).assertTrue("the signature is not the payer's")

    this.balance.subInPlace(due)
    signedBy(state.payee).balance.addInPlace(due)
    writeState(this.self, { ...state, redeemed: amount }, ['redeemed'])
  }
}

// The types of o1js do not count its own classes as the provable types that they are.
declareMethods(PaymentChannel, {
  redeem: [ProvableState, UInt64, Signature],
  close: [ProvableState, UInt64, Signature, UInt64],
  requestClose: [ProvableState, UInt32],
  reclaim: [ProvableState, UInt64],
} as unknown as Parameters<typeof declareMethods>[1])
