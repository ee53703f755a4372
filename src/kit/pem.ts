import { createPrivateKey, X509Certificate } from 'node:crypto'
import { readFileSync } from 'node:fs'
import { homedir } from 'node:os'
import { createSecureContext } from 'node:tls'
import type { z } from 'zod'
import { errorCode } from './errors.js'
import { defineValue, option } from './option-values.js'

function readPem(given: unknown): string {
  const text = String(given).trim()
  return text.includes('-----BEGIN') ? text : readFileSync(text.replace(/^~(?=\/)/, homedir()), 'utf8')
}

/** OpenSSL's own errors name no option, and would come only when the port opens. */
function succeeds(attempt: () => unknown): boolean {
  try {
    return attempt() !== false
  } catch {
    return false
  }
}

function pemThat(isUsable: (pem: string) => unknown, contents: string): z.ZodType<string, string> {
  return defineValue({
    kind: 'text',
    label: 'PEM text or path',
    expected: 'PEM text, or the path of a PEM file',
    read(given) {
      try {
        const pem = readPem(given)
        return isUsable(pem) === false ? undefined : pem
      } catch {
        return undefined
      }
    },
    hint(given) {
      try {
        readPem(given)
        return ` It holds no ${contents}.`
      } catch (error) {
        return given === undefined ? '' : ` It cannot be read (${String(errorCode(error))}).`
      }
    },
  })
}

export const certificatesOption = (): z.ZodType<string, string> =>
  pemThat((pem) => new X509Certificate(pem), 'valid certificate')

type Pem = z.ZodType<string, string>

/** A server's certificate chain and the key that belongs to it. */
export const tlsOption = (): z.ZodObject<{ cert: Pem; key: Pem }, z.core.$strict> =>
  option
    .object({
      cert: pemThat((cert) => cert !== '' && createSecureContext({ cert }), 'valid certificate chain').describe(
        'The certificate chain.',
      ),
      key: pemThat(createPrivateKey, 'valid private key without a passphrase').describe('Its private key.'),
    })
    .refine(({ cert, key }) => succeeds(() => new X509Certificate(cert).checkPrivateKey(createPrivateKey(key))), {
      path: ['key'],
      error: 'is not the key of that certificate.',
      when: ({ issues }) => issues.length === 0,
    })
