// What every instruction is made of, and the ones of Solana's own programs that we use.
import type { AccountMeta, Address, Instruction } from '@solana/kit'
import { bytesOf, SYSTEM_PROGRAM, u32, u64 } from './values.js'

export const ED25519_PROGRAM = 'Ed25519SigVerify111111111111111111111111111' as Address
export const CLOCK_SYSVAR = 'SysvarC1ock11111111111111111111111111111111' as Address
const COMPUTE_BUDGET_PROGRAM = 'ComputeBudget111111111111111111111111111111' as Address

const [CREATE_ACCOUNT, SET_UNIT_LIMIT, SET_UNIT_PRICE] = [0, 2, 3]

/* eslint-disable @typescript-eslint/no-unsafe-enum-assignment -- The SDK's `AccountRole` is not loaded yet. */
export const reads = (address: Address): AccountMeta => ({ address, role: 0 })
export const writes = (address: Address): AccountMeta => ({ address, role: 1 })
export const signs = (address: Address): AccountMeta => ({ address, role: 2 })
export const writesAndSigns = (address: Address): AccountMeta => ({ address, role: 3 })
/* eslint-enable @typescript-eslint/no-unsafe-enum-assignment */

export const instruction = (programAddress: Address, accounts: AccountMeta[], ...data: Buffer[]): Instruction => ({
  programAddress,
  accounts,
  data: Buffer.concat(data),
})

export function createAccount(
  funder: Address,
  address: Address,
  { lamports, size, owner }: { lamports: number; size: number; owner: Address },
): Instruction {
  const accounts = [writesAndSigns(funder), writesAndSigns(address)]
  return instruction(SYSTEM_PROGRAM, accounts, u32(CREATE_ACCOUNT), u64(lamports), u64(size), bytesOf(owner))
}

/** The price is in millionths of a lamport for each unit. */
export const computeBudget = (units: number, price: number): Instruction[] => [
  instruction(COMPUTE_BUDGET_PROGRAM, [], Buffer.of(SET_UNIT_LIMIT), u32(units)),
  instruction(COMPUTE_BUDGET_PROGRAM, [], Buffer.of(SET_UNIT_PRICE), u64(price)),
]

/** In the one layout that program/signature.h accepts. */
export function checkSignature(signer: Address, signature: Buffer, message: Buffer): Instruction {
  const [keyAt, signatureAt, messageAt, here] = [16, 48, 112, 0xffff]
  const header = Buffer.alloc(keyAt)
  for (const [index, field] of [1, signatureAt, here, keyAt, here, messageAt, message.length, here].entries())
    header.writeUInt16LE(field, index * 2)
  return instruction(ED25519_PROGRAM, [], header, bytesOf(signer), signature, message)
}
