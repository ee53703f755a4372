const { readFile, rename, rm, writeFile } = require('node:fs/promises')
const { join } = require('node:path')

/** A third-party store as ilp-connector knows them: `get`, `put` and `del`, here with a file for each key. */
module.exports = class FileStore {
  constructor({ path }) {
    this.fileOf = (key) => join(path, Buffer.from(key).toString('hex'))
  }

  get(key) {
    return readFile(this.fileOf(key), 'utf8').catch(() => undefined)
  }

  async put(key, value) {
    await writeFile(`${this.fileOf(key)}.new`, value)
    await rename(`${this.fileOf(key)}.new`, this.fileOf(key))
  }

  del(key) {
    return rm(this.fileOf(key), { force: true })
  }
}
