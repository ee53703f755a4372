import { loadOptional } from '../../src/kit/index.js'
import type { Network } from './networks.js'

/** What we use of mina-signer. */
export interface Signer {
  derivePublicKey(privateKey: string): string
  signFields(fields: bigint[], privateKey: string): { signature: string }
  verifyFields(signed: { data: bigint[]; signature: string; publicKey: string }): boolean
  signZkappCommand(
    command: { zkappCommand: unknown; feePayer: Record<'feePayer' | 'fee' | 'nonce' | 'memo', string> },
    privateKey: string,
  ): { data: { zkappCommand: unknown } }
}

/** o1js contains mina-signer, which is small and has no proof system, but does not export it. */
export async function loadSigner(network: Network): Promise<Signer> {
  const { default: Client } = await loadOptional('the mina chain provider', 'o1js', async () => {
    const location = new URL('mina-signer/mina-signer.js', import.meta.resolve('o1js'))
    return (await import(location.href)) as { default: new (options: { network: Network }) => Signer }
  })
  return new Client({ network })
}
