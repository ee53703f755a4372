import { createWriteStream } from 'node:fs'
import { type FileHandle, mkdtemp, open, readdir, readFile, rm, writeFile } from 'node:fs/promises'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { pipeline } from 'node:stream/promises'
import { errorCode } from '../../src/kit/index.js'
import { openDatabase, readEntries } from './database.js'
import { isDataFile } from './inspect.js'

const MAX_ATTEMPTS = 50

async function readManifest(path: string): Promise<{ name: string; bytes: Buffer }> {
  const name = (await readFile(join(path, 'CURRENT'), 'utf8')).trim()
  return { name, bytes: await readFile(join(path, name)) }
}

/**
 * Tables never change, logs only grow, and the manifest records every change to which files count. So files
 * opened while the manifest stood still are one consistent state, and being open they outlive their deletion.
 */
async function tryCopy(path: string, copy: string): Promise<boolean> {
  const files = new Map<string, FileHandle>()
  try {
    const manifest = await readManifest(path)
    for (const name of await readdir(path)) {
      if (isDataFile(name)) files.set(name, await open(join(path, name)))
    }
    const manifestNow = await readManifest(path)
    if (manifestNow.name !== manifest.name || !manifestNow.bytes.equals(manifest.bytes)) return false

    await writeFile(join(copy, 'CURRENT'), `${manifest.name}\n`)
    await writeFile(join(copy, manifest.name), manifest.bytes)
    for (const [name, file] of files) await pipeline(file.createReadStream(), createWriteStream(join(copy, name)))
    return true
  } catch (error) {
    if (errorCode(error) === 'ENOENT') return false
    throw error
  } finally {
    await Promise.all([...files.values()].map((file) => file.close()))
  }
}

/** Reads a database that another process may hold, by way of a private copy of its files. */
export async function* readSnapshot(path: string): AsyncGenerator<[string, string]> {
  await readFile(join(path, 'CURRENT')).catch((cause: unknown) => {
    throw errorCode(cause) === 'ENOENT' ? new Error(`there is no store at ${path}.`) : cause
  })

  const copy = await mkdtemp(join(tmpdir(), 'switchyard-snapshot-'))
  try {
    for (let attempt = 1; !(await tryCopy(path, copy)); attempt++) {
      if (attempt === MAX_ATTEMPTS) throw new Error(`the store at ${path} keeps changing its files; try again.`)
    }
    const database = await openDatabase(copy)
    try {
      yield* readEntries(database, {})
    } finally {
      await database.close()
    }
  } finally {
    await rm(copy, { recursive: true, force: true })
  }
}
