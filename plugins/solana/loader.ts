// The program's place on the chain, under the upgradeable loader.
import type { Address, Instruction } from '@solana/kit'
import { describeError } from '../../src/kit/index.js'
import { PROGRAM } from './compiled.js'
import { CLOCK_SYSVAR, createAccount, instruction, reads, signs, writes, writesAndSigns } from './instructions.js'
import type { Commitment, Rpc } from './rpc.js'
import type { Sdk } from './sdk.js'
import type { Sender } from './sender.js'
import { bytesOf, SYSTEM_PROGRAM, u32, u64 } from './values.js'

const LOADER = 'BPFLoaderUpgradeab1e11111111111111111111111' as Address
const RENT_SYSVAR = 'SysvarRent111111111111111111111111111111111' as Address

const [INITIALIZE_BUFFER, WRITE, DEPLOY, SET_AUTHORITY, CLOSE] = [0, 1, 2, 4, 5]
const BUFFER_HEADER_SIZE = 37
const PROGRAM_ACCOUNT = { tag: 2, size: 36 }
const PROGRAM_DATA = { hasAuthorityAt: 12, codeAt: 45 }
/** What fits in a transaction of 1232 bytes. */
const CHUNK_SIZE = 900

async function programDataOf(sdk: Sdk, program: Address): Promise<Address> {
  return (await sdk.getProgramDerivedAddress({ programAddress: LOADER, seeds: [bytesOf(program)] }))[0]
}

/** Throws unless the address runs our program, and always will. */
export async function checkProgram(sdk: Sdk, rpc: Rpc, program: Address, commitment: Commitment): Promise<void> {
  const dataAddress = await programDataOf(sdk, program)
  // The program's header says where it ends, so spare room after it does not matter.
  const [account, stored] = await rpc.accounts([program, dataAddress], commitment, PROGRAM_DATA.codeAt + PROGRAM.length)
  if (!account) throw new Error(`the chain has nothing at programId that is ${commitment}.`)
  const isOurs =
    account.owner === LOADER &&
    account.data.equals(Buffer.concat([u32(PROGRAM_ACCOUNT.tag), bytesOf(dataAddress)])) &&
    stored?.data.subarray(PROGRAM_DATA.codeAt).equals(PROGRAM)
  if (!isOurs) throw new Error("programId does not hold Switchyard's program.")
  if (stored?.data[PROGRAM_DATA.hasAuthorityAt] !== 0) {
    throw new Error(
      'programId has an upgrade authority, which could take every deposit. ' +
        `Its holder can give that up with: solana program set-upgrade-authority ${program} --final`,
    )
  }
}

async function fillBuffer(sender: Sender, buffer: Address): Promise<void> {
  const writing = []
  for (let offset = 0; offset < PROGRAM.length; offset += CHUNK_SIZE) {
    const chunk = PROGRAM.subarray(offset, offset + CHUNK_SIZE)
    const data = [u32(WRITE), u32(offset), u64(chunk.length), chunk]
    const instructions = [instruction(LOADER, [writes(buffer), signs(sender.address)], ...data)]
    writing.push(sender.send({ name: 'the upload', instructions }))
  }
  // Even after a failure, so that none is under way when the buffer is closed.
  await Promise.allSettled(writing)
  await Promise.all(writing)
}

/** The authority is given up in the same transaction, so the program can at no time be changed. */
async function deployFrom(sdk: Sdk, rpc: Rpc, sender: Sender, buffer: Address): Promise<Address> {
  const us = sender.address
  const program = await sdk.generateKeyPairSigner()
  const programData = await programDataOf(sdk, program.address)
  const written = [programData, program.address, buffer].map(writes)
  const read = [RENT_SYSVAR, CLOCK_SYSVAR, SYSTEM_PROGRAM].map(reads)
  const instructions = [
    await createForLoader(rpc, us, program.address, PROGRAM_ACCOUNT.size),
    instruction(LOADER, [writesAndSigns(us), ...written, ...read, signs(us)], u32(DEPLOY), u64(PROGRAM.length)),
    instruction(LOADER, [writes(programData), signs(us)], u32(SET_AUTHORITY)),
  ]
  await sender.send({ name: `the deployment at ${program.address}`, instructions, otherSigners: [program] })
  return program.address
}

async function createForLoader(rpc: Rpc, funder: Address, address: Address, size: number): Promise<Instruction> {
  return createAccount(funder, address, { lamports: await rpc.rentFor(size), size, owner: LOADER })
}

export async function deployProgram(sdk: Sdk, rpc: Rpc, sender: Sender): Promise<Address> {
  const us = sender.address
  const buffer = await sdk.generateKeyPairSigner()
  const instructions = [
    await createForLoader(rpc, us, buffer.address, BUFFER_HEADER_SIZE + PROGRAM.length),
    instruction(LOADER, [writes(buffer.address), reads(us)], u32(INITIALIZE_BUFFER)),
  ]
  await sender.send({ name: 'the buffer for the program', instructions, otherSigners: [buffer] })
  try {
    await fillBuffer(sender, buffer.address)
    return await deployFrom(sdk, rpc, sender, buffer.address)
  } catch (cause) {
    // The buffer holds nearly all that a deployment costs.
    const closing = instruction(LOADER, [writes(buffer.address), writes(us), signs(us)], u32(CLOSE))
    await sender.send({ name: "the buffer's refund", instructions: [closing] }).catch(() => {
      throw new Error(`${describeError(cause)} To get the rent back, try: solana program close ${buffer.address}`)
    })
    throw cause
  }
}
