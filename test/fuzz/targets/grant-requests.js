// Well-signed requests for a grant, to a server on loopback, and the consent page of each that needs one.
import assert from 'node:assert/strict'
import fc from 'fast-check'
import { INTERACT, PASSWORD, QUOTES, send, signed, spending } from '../../open-payments/auth/helpers.js'
import { serving, usd } from '../../open-payments/support.js'
import { startHost } from '../../wallets/support.js'
import { jwk, privateKey } from '../keys.js'
import { jsonTexts } from '../mutations.js'

export const quickCases = 50
export const refusals = []

/** Stands for the server's own URL, whose port differs from run to run. */
const ORIGIN = 'https://wallet.example'
const wallet = { url: `${ORIGIN}/alice` }

const host = await startHost(serving({ maxUnclaimed: 100 }))
await host.wallet('alice', { password: PASSWORD })
const { url: client } = await host.wallet('app')
await host.admin.post('/wallets/app/keys', { jwk })

const limits = fc.record(
  {
    receiver: fc.constant(`${ORIGIN}/incoming-payments/1`),
    debitAmount: fc.constant(usd(500)),
    receiveAmount: fc.constant(usd(2n ** 64n - 1n)),
    interval: fc.constantFrom('R3/2030-01-31T00:00:00Z/P1M', 'R/PT1S/2999-01-01', 'R-1/2020-01-01/2020-01-02'),
  },
  { requiredKeys: [] },
)
export const inputs = jsonTexts(
  fc.oneof(
    {
      weight: 4,
      arbitrary: limits.map((given) => ({ access_token: { access: spending(wallet, given) }, interact: INTERACT })),
    },
    fc.constant({ access_token: { access: QUOTES } }),
    fc.constant({ subject: { sub_ids: [{ id: wallet.url, format: 'uri' }] }, interact: INTERACT }),
  ),
  ['identifier', 'limits', 'subject', 'hash_method'],
)

export async function check(text) {
  // The client comes last and so stands. It is the one URL in a request that the server would fetch.
  const body = text.replaceAll(ORIGIN, host.url).replace(/\}\s*$/, `,"client":"${client}"}`)
  const { status, json } = await send(signed({ privateKey, jwk }, 'POST', `${host.url}/auth`, { body }))
  assert.ok([200, 400, 413, 429].includes(status), `${status} ${JSON.stringify(json)}`)
  if (json.interact) assert.equal((await send({ url: json.interact.redirect })).status, 200)
  return status === 200
}
