const { existsSync, readFileSync, rmSync, writeFileSync } = require('node:fs')
const { join } = require('node:path')

/** One file a key, with only the three methods that ilp-connector asks for. */
module.exports = class FolderStore {
  constructor({ path, suffix }) {
    this.fileOf = (key) => join(path, encodeURIComponent(key) + suffix)
  }

  async get(key) {
    return existsSync(this.fileOf(key)) ? readFileSync(this.fileOf(key), 'utf8') : undefined
  }

  async put(key, value) {
    writeFileSync(this.fileOf(key), value)
  }

  async del(key) {
    rmSync(this.fileOf(key), { force: true })
  }
}
