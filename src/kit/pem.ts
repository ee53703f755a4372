import { readFileSync } from 'node:fs'
import { homedir } from 'node:os'
import type { z } from 'zod'
import { errorCode } from './errors.js'
import { defineValue } from './options.js'

function readPem(given: unknown): string {
  const text = String(given).trim()
  return text.includes('-----BEGIN') ? text : readFileSync(text.replace(/^~(?=\/)/, homedir()), 'utf8')
}

/** A certificate or a key: PEM text, or the path of a file that holds it. */
export const pemOption = (): z.ZodType<string, string> =>
  defineValue({
    kind: 'text',
    label: 'PEM text or path',
    expected: 'PEM text, or the path of a PEM file',
    read(given) {
      try {
        const pem = readPem(given)
        return pem.includes('-----BEGIN') ? pem : undefined
      } catch {
        return undefined
      }
    },
    hint(given) {
      try {
        readPem(given)
        return ''
      } catch (error) {
        return given === undefined ? '' : ` It cannot be read (${String(errorCode(error))}).`
      }
    },
  })
