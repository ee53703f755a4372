import { readFileSync } from 'node:fs'
import { homedir } from 'node:os'
import type { z } from 'zod'
import { defineValue } from './option-values.js'

/** A private key, such as from `${VARIABLE}`, or the path of a file that holds one. No fault repeats either. */
export function keyOption(kind: string, isKey: (text: string) => boolean): z.ZodType<string, string> {
  function fromFile(path: string): string {
    try {
      return readFileSync(path.replace(/^~(?=\/)/, homedir()), 'utf8').trim()
    } catch {
      return ''
    }
  }

  return defineValue({
    kind: 'text',
    label: 'key or path',
    expected: `${kind}, or the path of a readable file that holds one`,
    read(given) {
      if (typeof given !== 'string') return undefined
      const key = isKey(given.trim()) ? given.trim() : fromFile(given.trim())
      return isKey(key) ? key : undefined
    },
    // YAML makes a number of 0x1234.
    hint: (given) => (typeof given === 'number' || typeof given === 'bigint' ? ' Put it in quotes.' : ''),
  })
}
