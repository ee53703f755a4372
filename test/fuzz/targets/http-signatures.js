// Signed requests that are odd as they were signed, or were changed afterwards.
import assert from 'node:assert/strict'
import fc from 'fast-check'
import { ApiError } from '#built/src/open-payments/api.js'
import { readSignature } from '#built/src/open-payments/signatures.js'
import { digestOf, signed } from '../../open-payments/auth/helpers.js'
import { stopClock } from '../../support/clock.js'
import { jwk, privateKey } from '../keys.js'
import { asHeader, mutatedText } from '../mutations.js'

export const quickCases = 400
export const refusals = [ApiError]

const ORIGIN = 'https://wallet.example'
const NOW_SECONDS = 1_900_000_000
const moveClock = stopClock()
moveClock(1000 * NOW_SECONDS - Date.now())

const WORDS = [...'();=,:"*%@?\\', ';a=', ';sf', '"@path"', '"@query"', 'sig1', 'sha-256', 'sha-512']
const ITEMS = [
  '1',
  '-0',
  '1.50',
  '999999999999.9999',
  '?0',
  ':AA==:',
  '*a',
  '"\\""',
  '%"%c3%bc"',
  '%"%0a"',
  '@1',
  '@-1',
]
const DATES = ['@999999999999999', '@-999999999999999']

const PARAMETERS = `;keyid="${jwk.kid}";created=${NOW_SECONDS}`
const oddParameter = fc.tuple(
  fc.constantFrom('a', 'alg', 'created', 'expires', 'keyid', 'nonce'),
  fc.constantFrom(...ITEMS, ...DATES),
)
const oddParameters = fc.oneof(
  oddParameter.map(([name, value]) => `${PARAMETERS};${name}=${value}`),
  mutatedText(fc.constant(PARAMETERS), WORDS).map(asHeader),
)

function requestsWith(parameters) {
  return fc
    .record({
      method: fc.constantFrom('GET', 'POST', 'DELETE'),
      path: fc.constantFrom('/auth', '//quotes', '/incoming-payments?first=1'),
      token: fc.constantFrom(undefined, 'a-token'),
      body: fc.oneof(fc.constant(''), fc.string({ unit: 'binary' })),
      bits: fc.constantFrom(256, 512),
      label: fc.constantFrom('sig1', 'constructor'),
      parameters,
    })
    .map(({ method, path, bits, ...options }) => {
      const headers = options.body === '' ? {} : { 'content-digest': digestOf(options.body, bits) }
      const request = signed({ privateKey, jwk }, method, ORIGIN + path, { ...options, headers })
      return { method, path, body: options.body, ...request.headers }
    })
}

const plain = requestsWith(fc.constant(PARAMETERS))
const PARTS = ['signature-input', 'signature-input', 'signature', 'content-digest', 'authorization', 'path', 'body']

const changed = fc.tuple(plain, fc.constantFrom(...PARTS)).chain(([original, part]) => {
  const texts = mutatedText(fc.constant(original[part] ?? ''), WORDS)
  const values = {
    path: texts.map((text) => `/${asHeader(text)}`),
    body: texts.map((text) => text.toWellFormed()),
  }
  const value = values[part] ?? fc.option(texts.map(asHeader), { nil: undefined })
  return value.map((other) => ({ original, sent: { ...original, [part]: other } }))
})

export const inputs = fc.oneof(
  plain.map((sent) => ({ original: sent, sent, isValid: true })),
  requestsWith(oddParameters).map((sent) => ({ original: sent, sent })),
  { weight: 3, arbitrary: changed },
)

export function check({ original, sent, isValid }) {
  const { method, path, body, ...headers } = sent
  try {
    readSignature({ method, targetUri: ORIGIN + path, body: Buffer.from(body), headers }).check(jwk)
  } catch (error) {
    if (error instanceof ApiError) assert.ok(error.status === 401 && !isValid, error.message)
    throw error
  }
  for (const part of ['path', 'body', 'authorization'])
    assert.equal(sent[part], original[part], `a forged ${part} was accepted`)
  return true
}
