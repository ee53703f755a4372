import type * as Kit from '@solana/kit'
import { loadOptional } from '../../src/kit/index.js'

export type Sdk = typeof Kit

/** Only for addresses and transactions. The SDK's own client would dial past our transport. */
export const loadSdk = (): Promise<Sdk> =>
  loadOptional('the solana chain provider', '@solana/kit', () => import('@solana/kit'))
