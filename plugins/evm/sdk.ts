import type * as Accounts from 'viem/accounts'
import type * as Utilities from 'viem/utils'
import { loadOptional } from '../../src/kit/index.js'

export type Sdk = typeof Utilities & Pick<typeof Accounts, 'privateKeyToAccount'>

/** Only encoding and signing. viem's clients would dial past our transport, and their errors quote the URL. */
export function loadSdk(): Promise<Sdk> {
  return loadOptional('the evm chain provider', 'viem', async () => {
    const [utilities, { privateKeyToAccount }] = await Promise.all([import('viem/utils'), import('viem/accounts')])
    return { ...utilities, privateKeyToAccount }
  })
}
