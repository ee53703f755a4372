import type { Instruction } from '@solana/kit'
import { z } from 'zod'
import { ERROR_NAMES } from './compiled.js'
import { ED25519_PROGRAM } from './instructions.js'

/** One of the runtime's names for an error. Any other text of the node's might quote its URL. */
const NAME = z.string().regex(/^(?:[A-Z][a-z]{1,15}){2,8}$/)
const IN_INSTRUCTION = z.object({
  InstructionError: z.tuple([z.int(), z.union([NAME, z.object({ Custom: z.int() })])]),
})
const NO_COIN = z.union([
  z.enum(['AccountNotFound', 'InsufficientFundsForFee']),
  z.object({ InsufficientFundsForRent: z.object({}) }),
])
/** The token program's code for too few tokens is the same, but our program checks that first. */
const SYSTEM_TOO_FEW_LAMPORTS = 1
const TOO_LITTLE_SOL = 'our address has too little SOL for the fee and the rent'

/** Why a transaction of these instructions fails, given the node's `err`. */
export function explainFailure(error: unknown, instructions: readonly Instruction[]): string {
  if (NO_COIN.safeParse(error).success) return TOO_LITTLE_SOL
  const [index, cause] = IN_INSTRUCTION.safeParse(error).data?.InstructionError ?? []
  if (index === undefined || cause === undefined)
    return NAME.safeParse(error).data ?? 'for a reason that we do not know'

  const program = instructions[index]?.programAddress
  if (program === ED25519_PROGRAM) return 'BadSignature'
  if (typeof cause === 'string') return `${cause} in ${String(program)}`
  if (cause.Custom === SYSTEM_TOO_FEW_LAMPORTS) return TOO_LITTLE_SOL
  return ERROR_NAMES[cause.Custom] ?? `error ${cause.Custom} in ${String(program)}`
}
