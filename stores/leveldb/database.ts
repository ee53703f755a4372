import { createRequire } from 'node:module'
import type LevelDown from 'leveldown'
import type levelup from 'levelup'
import { inspect } from './inspect.js'

export type Database = levelup.LevelUp

/** Bounds in LevelDB's own terms. */
export interface Bounds {
  gte?: Buffer
  gt?: Buffer
  lt?: Buffer
  limit?: number
  reverse?: boolean
}

export async function openDatabase(path: string): Promise<Database> {
  await inspect(path)
  // Loaded on use, so that a connector on another store does not need the native module.
  const require = createRequire(import.meta.url)
  const openLevel = require('levelup') as typeof levelup
  const backend = (require('leveldown') as typeof LevelDown.default)(path)

  return new Promise((resolve, reject) => {
    const database: Database = openLevel(backend, {}, (error) => (error ? reject(error) : resolve(database)))
  })
}

export async function* readEntries(database: Database, bounds: Bounds): AsyncGenerator<[string, string]> {
  const stream = database.createReadStream({ ...bounds, keyAsBuffer: false, valueAsBuffer: false })
  for await (const { key, value } of stream as AsyncIterable<unknown> as AsyncIterable<{
    key: string
    value: string
  }>) {
    yield [key, value]
  }
}
