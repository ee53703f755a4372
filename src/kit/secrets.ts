import { isPlainMap } from './json.js'

// Hiding anything shorter would garble ordinary words.
const SHORTEST_SECRET = 4
const MAX_DEPTH = 8

const SECRET_NAME = /secret|token|passw|passphrase|seed|mnemonic|macaroon|key$|keyId|rpcUrl|graphqlUrl/i
const URL_PASSWORD = /:\/\/[^\s/?#:]*:([^\s/?#]+)@/

/** Where ilp-plugin-btp and ilp-plugin-mini-accounts print the token that a client has shown. */
const SHOWN_TOKEN =
  /(?<=\b(?:auth_)?token=).+?(?= account=|$)|(?<=received token ").+?(?=", but expected|$)|(?<="auth_token",[^[]{0,64}\[)[\d,]+/gs

function* secretsIn(value: unknown, isSecret: boolean, depth: number): Generator<string> {
  if (typeof value === 'string' || typeof value === 'number') {
    const secret = isSecret ? String(value) : URL_PASSWORD.exec(String(value))?.[1]
    if (secret !== undefined && secret.length >= SHORTEST_SECRET) yield secret
    return
  }
  if (!(Array.isArray(value) || isPlainMap(value)) || depth === MAX_DEPTH) return
  for (const [name, inner] of Object.entries(value))
    yield* secretsIn(inner, isSecret || SECRET_NAME.test(name), depth + 1)
}

/** Blanks out a client's token, which no option lists: it may be another account's secret, or one with a slip in it. */
export const concealTokens = (text: string): string => text.replace(SHOWN_TOKEN, '[secret]')

/**
 * Gives a function that blanks out the secrets found in these options. Plugins in the wild log their tokens, as
 * text and as the bytes of a buffer.
 */
export function concealer(options: unknown): (text: string) => string {
  const spellings = [...secretsIn(options, false, 0)]
    .flatMap((secret) => [secret, Buffer.from(secret).join(','), Buffer.from(secret).toString('base64')])
    .sort((a, b) => b.length - a.length)
  return (text) => spellings.reduce((result, spelling) => result.replaceAll(spelling, '[secret]'), text)
}
