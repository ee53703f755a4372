// HTTP message signatures (RFC 9421) and content digests (RFC 9530), as GNAP uses them.
import { createPublicKey, hash, type KeyObject, sign, verify } from 'node:crypto'
import { type Dictionary, type InnerList, isInnerList, parseDictionary, serializeInnerList } from 'structured-headers'
import { type Call, invalidClient } from './api.js'
import type { Jwk } from './keys.js'

/** Honest requests can repeat a signature within a second, so age is the only guard against replay. */
const MAX_AGE_SECONDS = 120
const MAX_LEAD_SECONDS = 30
const DIGESTS = { 'sha-256': 'sha256', 'sha-512': 'sha512' }

type Message = Pick<Call, 'method' | 'targetUri' | 'headers'>

const DERIVED = new Map<string, (message: Message) => string>([
  ['@method', ({ method }) => method],
  ['@target-uri', ({ targetUri }) => targetUri],
  ['@authority', ({ targetUri }) => new URL(targetUri).host],
  ['@scheme', ({ targetUri }) => new URL(targetUri).protocol.slice(0, -1)],
  ['@path', ({ targetUri }) => new URL(targetUri).pathname],
  ['@query', ({ targetUri }) => new URL(targetUri).search || '?'],
])

function signatureBase(message: Message, input: InnerList): Buffer {
  const lines = input[0].map(([name, parameters]) => {
    const isPlain = typeof name === 'string' && parameters.size === 0
    const value = isPlain ? (DERIVED.get(name)?.(message) ?? message.headers[name]) : undefined
    if (!isPlain || typeof value !== 'string')
      throw invalidClient('the signature covers a component that is missing or not supported.')
    return `"${name}": ${value}\n`
  })
  return Buffer.from(`${lines.join('')}"@signature-params": ${serializeInnerList(input)}`, 'latin1')
}

function dictionary({ headers }: Message, name: string): Dictionary {
  try {
    return parseDictionary(String(headers[name] ?? ''))
  } catch {
    throw invalidClient(`the ${name} header is malformed.`)
  }
}

function bytesIn(members: Dictionary, name: string): Buffer | undefined {
  const value: unknown = members.get(name)?.[0]
  return value instanceof ArrayBuffer ? Buffer.from(value) : undefined
}

function checkDigest(call: Call): void {
  const stated = dictionary(call, 'content-digest')
  const known = Object.entries(DIGESTS).filter(([name]) => stated.has(name))
  if (
    known.length === 0 ||
    !known.every(([name, algorithm]) => bytesIn(stated, name)?.equals(hash(algorithm, call.body, 'buffer')))
  ) {
    throw invalidClient('the content-digest is not the sha-256 or sha-512 of the body.')
  }
}

function checkAge(parameters: InnerList[1]): void {
  const [created, expires] = [parameters.get('created'), parameters.get('expires') ?? Infinity]
  const now = Date.now() / 1000
  if (typeof created !== 'number' || now - created > MAX_AGE_SECONDS || created - now > MAX_LEAD_SECONDS) {
    throw invalidClient(`the signature must have been created within the last ${MAX_AGE_SECONDS} seconds.`)
  }
  if (typeof expires !== 'number' || expires < now) throw invalidClient('the signature has expired.')
}

export interface Signature {
  readonly keyId: string
  /** Throws unless this key made it. */
  check(key: Jwk): void
}

/** Checks all that needs no key, which may be costly to get: coverage, age and digest. Of several, the first counts. */
export function readSignature(call: Call): Signature {
  const [label = '', input] = [...dictionary(call, 'signature-input')][0] ?? []
  const signature = bytesIn(dictionary(call, 'signature'), label)
  if (input === undefined || !isInnerList(input) || signature === undefined)
    throw invalidClient('the request is not signed.')

  const [components, parameters] = input
  const covered = new Set<unknown>(components.map(([name]) => name))
  const required = ['@method', '@target-uri']
  if (call.headers.authorization !== undefined) required.push('authorization')
  if (call.body.length > 0) required.push('content-digest')
  if (covered.size < components.length || !required.every((name) => covered.has(name))) {
    throw invalidClient(`the signature must cover ${required.join(', ')}, each once.`)
  }

  const keyId: unknown = parameters.get('keyid')
  if (typeof keyId !== 'string') throw invalidClient('the signature has no keyid.')
  if ((parameters.get('alg') ?? 'ed25519') !== 'ed25519') throw invalidClient('the signature must be ed25519.')
  checkAge(parameters)
  if (covered.has('content-digest')) checkDigest(call)

  const base = signatureBase(call, input)
  return {
    keyId,
    check({ kid, kty, crv, x }) {
      if (kid !== keyId || !verify(null, base, createPublicKey({ key: { kty, crv, x }, format: 'jwk' }), signature)) {
        throw invalidClient(
          `the signature is not that of the client's key over this request to ${new URL(call.targetUri).origin}.`,
        )
      }
    },
  }
}

/** The headers of a request of our own. Its signature covers all of them but `accept`. */
export function signedHeaders(
  { method, url, token, body }: { method: string; url: string; token?: string | undefined; body?: string | undefined },
  key: { readonly id: string; readonly privateKey: KeyObject },
): Record<string, string> {
  const headers = {
    ...(token !== undefined && { authorization: `GNAP ${token}` }),
    ...(body !== undefined && {
      'content-digest': `sha-512=:${hash('sha512', body, 'base64')}:`,
      'content-length': Buffer.byteLength(body).toString(),
      'content-type': 'application/json',
    }),
  }
  const input: InnerList = [
    ['@method', '@target-uri', ...Object.keys(headers)].map((name) => [name, new Map<string, never>()]),
    new Map<string, string | number>([
      ['keyid', key.id],
      ['created', Math.floor(Date.now() / 1000)],
    ]),
  ]
  const signature = sign(null, signatureBase({ method, targetUri: url, headers }, input), key.privateKey)
  return {
    ...headers,
    accept: 'application/json',
    'signature-input': `sig1=${serializeInnerList(input)}`,
    signature: `sig1=:${signature.toString('base64')}:`,
  }
}
