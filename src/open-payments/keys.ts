import { z } from 'zod'
import { type AdminRoute, Answer, HttpError } from '../kit/http.js'
import { option } from '../kit/option-values.js'
import { parseOptions, quote } from '../kit/options.js'
import { type Records, Table } from '../ledger/records.js'
import { requireWallet, walletIn, WALLETS } from '../wallets/wallet.js'

const MAX_KEYS = 100

/** An Ed25519 public key. Members that are not listed here are dropped. */
export const jwkField = z.object({
  kid: z.string().regex(/^[ -~]{1,256}$/, 'must be 1 to 256 ASCII characters.'),
  alg: z.literal('EdDSA', 'must be EdDSA.').default('EdDSA'),
  use: z.literal('sig', 'must be sig.').optional(),
  kty: z.literal('OKP', 'must be OKP.'),
  crv: z.literal('Ed25519', 'must be Ed25519.'),
  x: z.string().regex(/^[\w-]{43}$/, 'must be 32 bytes in base64url.'),
  d: z.undefined('is the private key, which must stay with its owner.').optional(),
})

export type Jwk = z.output<typeof jwkField>

const KEYS = new Table<Jwk[]>('!wallet-keys:')
export const NEW_KEY = option.object({ jwk: jwkField })

export const keysOf = async (records: Records, wallet: string): Promise<Jwk[]> =>
  (await records.read(KEYS, wallet)) ?? []

/** The keys with which a wallet address identifies itself as a client. */
export function keyRoutes(records: Records): AdminRoute[] {
  return [
    {
      method: 'GET',
      path: '/wallets/:name/keys',
      async handle({ parameter }) {
        const { name } = requireWallet(await records.read(WALLETS, parameter('name')), parameter('name'))
        return { keys: await keysOf(records, name) }
      },
    },
    {
      method: 'POST',
      path: '/wallets/:name/keys',
      handle({ parameter, body }) {
        const { jwk } = parseOptions(NEW_KEY, body)
        return records.transact((transaction) => {
          const { name } = walletIn(transaction, parameter('name'))
          const keys = transaction.get(KEYS, name) ?? []
          const namesake = keys.find(({ kid }) => kid === jwk.kid)
          if (namesake?.x === jwk.x) return { jwk: namesake }
          if (namesake !== undefined)
            throw new HttpError(409, `the wallet has another key with the kid ${quote(jwk.kid)}.`)
          if (keys.length >= MAX_KEYS) throw new HttpError(409, `a wallet has at most ${MAX_KEYS} keys.`)
          transaction.put(KEYS, name, [...keys, jwk])
          return new Answer(201, { jwk })
        })
      },
    },
    {
      method: 'DELETE',
      path: '/wallets/:name/keys/:kid',
      handle: ({ parameter }) =>
        records.transact((transaction) => {
          const { name } = walletIn(transaction, parameter('name'))
          const keys = transaction.get(KEYS, name) ?? []
          const kept = keys.filter(({ kid }) => kid !== parameter('kid'))
          if (kept.length === keys.length)
            throw new HttpError(404, `the wallet has no key with the kid ${quote(parameter('kid'))}.`)
          transaction.put(KEYS, name, kept)
        }),
    },
  ]
}
