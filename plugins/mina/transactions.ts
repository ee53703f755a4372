// Loads all of o1js, so only the prover's process imports it.
import {
  AccountUpdate,
  Cache,
  type Field,
  Mina,
  Permissions,
  PublicKey,
  Signature,
  TransactionVersion,
  Types,
  UInt32,
  UInt64,
} from 'o1js'
import { permissionsAt } from './account.js'
import type { Network } from './networks.js'
import type { Step, TransactionMaker } from './prover.js'
import { loadSigner } from './signer.js'
import { PaymentChannel, provableState, requireState, signedBy, writeState } from './zkapp.js'

interface VerificationKey {
  readonly data: string
  readonly hash: Field
}

/** For a close that pays nothing. */
const NO_SIGNATURE = Signature.fromValue({ r: 1n, s: 1n })

/** That of the installed o1js. */
export const transactionVersion = (): string => TransactionVersion.current().toString()

async function addUpdates(step: Step, verificationKey: VerificationKey): Promise<void> {
  const address = PublicKey.fromBase58(step.channelId)
  const state = provableState(step.state)
  const zkApp = new PaymentChannel(address)

  switch (step.name) {
    case 'open': {
      signedBy(state.payer).balance.subInPlace(UInt64.from(step.amount + step.creationFee))
      const channel = signedBy(address)
      channel.balance.addInPlace(UInt64.from(step.amount))
      channel.account.verificationKey.set(verificationKey)
      channel.account.permissions.set({
        ...Permissions.fromJSON(permissionsAt(transactionVersion())),
        setVerificationKey: Permissions.VerificationKey.impossibleDuringCurrentVersion(),
      })
      writeState(channel, state)
      return
    }
    case 'deposit': {
      signedBy(state.payer).balance.subInPlace(UInt64.from(step.amount))
      const channel = AccountUpdate.create(address)
      channel.balance.addInPlace(UInt64.from(step.amount))
      // Together they are the deposit so far, so a repeat fails.
      channel.account.balance.requireEquals(UInt64.from(step.balance))
      requireState(channel, state)
      return
    }
    case 'redeem':
      return zkApp.redeem(state, UInt64.from(step.amount), Signature.fromBase58(step.signature))
    case 'close': {
      const signature = step.signature === undefined ? NO_SIGNATURE : Signature.fromBase58(step.signature)
      return zkApp.close(state, UInt64.from(step.amount), signature, UInt64.from(step.refund))
    }
    case 'requestClose':
      return zkApp.requestClose(state, UInt32.from(step.lastSlot))
    case 'reclaim':
      return zkApp.reclaim(state, UInt64.from(step.amount))
  }
}

/** Tells o1js, which keeps this for the whole process, the network. The circuits depend on it. */
export function compileFor(network: Network): Promise<{ verificationKey: VerificationKey }> {
  Mina.setActiveInstance({ ...Mina.activeInstance, getNetworkId: () => network })
  // No cache, so that the connector writes nowhere but to its store.
  return PaymentChannel.compile({ cache: Cache.None })
}

/** o1js makes one transaction at a time, so calls must not overlap. */
export async function transactionMaker(
  network: Network,
  verificationKey: VerificationKey,
  proofsEnabled = true,
): Promise<TransactionMaker> {
  const signer = await loadSigner(network)
  // Unlike `Mina.Network` it never dials. All that o1js asks it of an account is the verification key.
  const offline = await Mina.LocalBlockchain({ proofsEnabled })
  const blank = Types.Account.empty()
  const account = { ...blank, zkapp: { verificationKey } } as Types.Account

  return {
    async prove(step) {
      Mina.setActiveInstance({ ...offline, getNetworkId: () => network, getAccount: () => account })
      const transaction = await Mina.transaction(() => addUpdates(step, verificationKey))
      return (await transaction.prove()).toJSON()
    },

    sign(transaction, { feePayer, nonce, fee, memo, keys }) {
      const body = { feePayer, nonce: `${nonce}`, fee: `${fee}`, memo }
      // Each signing clears the fee payer's signature unless the key is the fee payer's, so that one comes last.
      const signed = keys.reduce<unknown>(
        (zkappCommand, key) => signer.signZkappCommand({ zkappCommand, feePayer: body }, key).data.zkappCommand,
        JSON.parse(transaction),
      )
      return Promise.resolve(JSON.stringify(signed))
    },
  }
}
