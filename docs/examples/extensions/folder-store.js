import { mkdir, readFile, rename, rm, writeFile } from 'node:fs/promises'
import { join } from 'node:path'

/** One file for each key. The connector builds atomic batches and ranges on top of these three methods. */
export default class FolderStore {
  constructor({ path }) {
    this.path = path
  }

  async open() {
    await mkdir(this.path, { recursive: true })
  }

  async get(key) {
    try {
      return await readFile(this.#fileOf(key), 'utf8')
    } catch (error) {
      if (error.code === 'ENOENT') return undefined
      throw error
    }
  }

  async put(key, value) {
    // A rename replaces the old value whole or not at all.
    const file = this.#fileOf(key)
    await writeFile(`${file}.new`, value, { flush: true })
    await rename(`${file}.new`, file)
  }

  async del(key) {
    await rm(this.#fileOf(key), { force: true })
  }

  #fileOf(key) {
    return join(this.path, Buffer.from(key).toString('hex'))
  }
}
