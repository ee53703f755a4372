import type { Address, Instruction, ProgramDerivedAddress } from '@solana/kit'
import { findAddress } from './addresses.js'
import { instruction, reads, writes, writesAndSigns } from './instructions.js'
import type { Account, Rpc } from './rpc.js'
import type { Sdk } from './sdk.js'
import { bytesOf, SYSTEM_PROGRAM } from './values.js'

export const TOKEN_PROGRAM = 'TokenkegQfeZyiNwAJbNbGKPFXCWuBvf9Ss623VQ5DA' as Address
const ASSOCIATED_TOKEN_PROGRAM = 'ATokenGPvbdGVxr1b2hvZbsiqW5xWH25efTNsLJA8knL' as Address
const TOKEN_2022_PROGRAM = 'TokenzQdBNbLqP5VEhdkAS6EPFLC1PHnBqCXEpPxuEb'

const MINT = { size: 82, decimalsAt: 44, isInitializedAt: 45 }
const TOKENS = { size: 165, amountAt: 64, hasDelegateAt: 72, hasCloseAuthorityAt: 129 }
const CREATE_IDEMPOTENT = 1

export async function decimalsOf(rpc: Rpc, mint: Address): Promise<number> {
  // One byte more shows whether the account is longer than a mint.
  const [account] = await rpc.accounts([mint], 'confirmed', MINT.size + 1)
  if (account?.owner === TOKEN_2022_PROGRAM)
    throw new Error('tokenAddress belongs to Token-2022, which is not supported. Use a mint of the SPL Token program.')
  if (account?.owner !== TOKEN_PROGRAM || account.data.length !== MINT.size || account.data[MINT.isInitializedAt] !== 1)
    throw new Error('tokenAddress is no mint of the SPL Token program.')
  return account.data.readUInt8(MINT.decimalsAt)
}

/** The balance of a token account of that mint, if nobody but the holder has any power over it. */
export function heldSolelyBy(holder: Address, mint: Address, account: Account | null | undefined): bigint | undefined {
  if (account?.owner !== TOKEN_PROGRAM || account.data.length !== TOKENS.size) return undefined
  const { data } = account
  const isTheirs = data.subarray(0, TOKENS.amountAt).equals(Buffer.concat([mint, holder].map(bytesOf)))
  const isShared = data[TOKENS.hasDelegateAt] !== 0 || data[TOKENS.hasCloseAuthorityAt] !== 0
  return isTheirs && !isShared ? data.readBigUInt64LE(TOKENS.amountAt) : undefined
}

/** The holder's associated token account, and its bump. */
export function findTokenAccount(sdk: Sdk, holder: Address, mint: Address): Promise<ProgramDerivedAddress> {
  const seeds = [holder, TOKEN_PROGRAM, mint].map(bytesOf)
  return findAddress(sdk, ASSOCIATED_TOKEN_PROGRAM, seeds)
}

export async function tokenAccountOf(sdk: Sdk, holder: Address, mint: Address): Promise<Address> {
  return (await findTokenAccount(sdk, holder, mint))[0]
}

/** Makes the holder's associated token account at its own cost, unless it is there. */
export function ensureTokenAccount(account: Address, holder: Address, mint: Address): Instruction {
  const accounts = [
    writesAndSigns(holder),
    writes(account),
    ...[holder, mint, SYSTEM_PROGRAM, TOKEN_PROGRAM].map(reads),
  ]
  return instruction(ASSOCIATED_TOKEN_PROGRAM, accounts, Buffer.of(CREATE_IDEMPOTENT))
}
