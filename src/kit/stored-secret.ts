import { randomBytes } from 'node:crypto'
import type { Store } from './store.js'

export const secretKey = (name: string): string => `!secret:${name}`

export const hasStoredSecret = async (store: Store, name: string): Promise<boolean> =>
  (await store.get(secretKey(name))) !== undefined

/** 32 random bytes that are made on first use and are the same ever after. */
export async function storedSecret(store: Store, name: string): Promise<Buffer> {
  const key = secretKey(name)
  const existing = await store.get(key)
  if (existing !== undefined) return Buffer.from(existing, 'base64')
  await store.batch([[key, randomBytes(32).toString('base64')]], [[key, undefined]])
  return storedSecret(store, name)
}
