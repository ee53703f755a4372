// A backup is JSON lines: a header, one [key, value] a line, and a trailer with the count and a digest of the rest.
import { createHash, randomUUID } from 'node:crypto'
import { createReadStream, createWriteStream } from 'node:fs'
import { rename, rm } from 'node:fs/promises'
import { createInterface } from 'node:readline'
import { pipeline } from 'node:stream/promises'

const FILE_VERSION = 1

type Entry = [key: string, value: string]

/** Writes the file whole or not at all, readable by its owner only. Gives the number of entries. */
export async function writeBackup(file: string, entries: AsyncIterable<Entry>): Promise<number> {
  let count = 0
  async function* lines(): AsyncGenerator<string> {
    const digest = createHash('sha256')
    yield `${JSON.stringify({ switchyardBackup: FILE_VERSION, createdAt: new Date().toISOString() })}\n`
    for await (const entry of entries) {
      // Some line readers also break at the Unicode separators, which JSON leaves as they are.
      const line = JSON.stringify(entry).replaceAll('\u2028', '\\u2028').replaceAll('\u2029', '\\u2029')
      digest.update(line)
      count++
      yield `${line}\n`
    }
    if (count === 0) throw new Error('the store is empty, so no backup was written. Is it the right one?')
    yield `${JSON.stringify({ entries: count, sha256: digest.digest('hex') })}\n`
  }

  const partial = `${file}.${randomUUID()}.partial`
  try {
    await pipeline(lines, createWriteStream(partial, { flags: 'wx', mode: 0o600, flush: true }))
    await rename(partial, file)
    return count
  } finally {
    await rm(partial, { force: true })
  }
}

function parseLine(line: string): unknown {
  try {
    return JSON.parse(line)
  } catch {
    return undefined
  }
}

const isEntry = (value: unknown): value is Entry =>
  Array.isArray(value) && value.length === 2 && value.every((part) => typeof part === 'string')

/** The entries of a backup. Damage shows only when its line is reached, so read it through before trusting it. */
export async function* readBackup(file: string): AsyncGenerator<Entry> {
  const digest = createHash('sha256')
  let lineNumber = 0
  let isComplete = false

  for await (const line of createInterface({ input: createReadStream(file), crlfDelay: Infinity })) {
    const value = parseLine(line)
    const { switchyardBackup, entries, sha256 } = Object(value) as Record<string, unknown>
    if (++lineNumber === 1) {
      if (switchyardBackup === undefined) throw new Error(`${file} is not a Switchyard backup.`)
      if (switchyardBackup !== FILE_VERSION) throw new Error(`${file} was written by a later release.`)
    } else if (!isComplete && isEntry(value)) {
      digest.update(line)
      yield value
    } else if (!isComplete && entries === lineNumber - 2 && sha256 === digest.digest('hex')) {
      isComplete = true
    } else if (!isComplete || line !== '') {
      throw new Error(`${file} is damaged, at or before line ${lineNumber}.`)
    }
  }
  if (!isComplete) throw new Error(`${file} is cut short.`)
}
