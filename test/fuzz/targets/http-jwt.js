// The tokens of ILP over HTTP, against jose: odd ones with a right signature, and right ones that were changed.
import assert from 'node:assert/strict'
import { createHmac } from 'node:crypto'
import fc from 'fast-check'
import { jwtVerify } from 'jose/jwt/verify'
import { jwtExpiryMs } from '#built/plugins/http/jwt.js'
import { asHeader, jsonTexts, mutatedText } from '../mutations.js'

export const quickCases = 300
export const refusals = []

const SECRET = 'a secret'
const HEADER = { alg: 'HS256', typ: 'JWT' }
const claims = fc.constantFrom({ sub: 'alice' }, { exp: 9e9, nbf: 1 }, { exp: 1 }, { nbf: 9e9 })

function tokenOf(parts) {
  const signed = parts.map((json) => Buffer.from(json).toString('base64url')).join('.')
  return `${signed}.${createHmac('sha256', SECRET).update(signed).digest('base64url')}`
}

const [plainHeader, plainClaims] = [fc.constant(JSON.stringify(HEADER)), claims.map(JSON.stringify)]
const plain = fc.tuple(plainHeader, plainClaims).map(tokenOf)
const odd = fc.oneof(
  fc.tuple(jsonTexts(fc.constant(HEADER), ['crit']), plainClaims),
  fc.tuple(plainHeader, jsonTexts(claims, ['exp', 'nbf'])),
)
export const inputs = fc.oneof(
  fc.record({ token: plain, isPlain: fc.constant(true) }),
  fc.record({ token: fc.oneof(odd.map(tokenOf), mutatedText(plain, ['=']).map(asHeader)) }),
)

export async function check({ token, isPlain }) {
  const isAccepted = jwtExpiryMs(token, SECRET) > Date.now()
  const fault = await jwtVerify(token, Buffer.from(SECRET), { algorithms: ['HS256'] }).then(
    () => undefined,
    (error) => error.message,
  )
  if (isAccepted) assert.equal(fault, undefined)
  else if (isPlain) assert.ok(fault)
  return isAccepted
}
