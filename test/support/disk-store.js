import MemoryStore from '#built/stores/memory.js'

/** Data that outlives a connector, on a device that can be made to misbehave. */
export class Disk {
  data = new MemoryStore()
  /** `ok`, `full` (writes fail), `unsure` (writes land but report failure) or `stuck` (writes wait). */
  #mode = 'ok'
  #waiting = []
  owner

  get mode() {
    return this.#mode
  }

  set mode(mode) {
    this.#mode = mode
    if (mode !== 'stuck') for (const resume of this.#waiting.splice(0)) resume()
  }

  async write(writer, writes, expected) {
    while (this.#mode === 'stuck' && this.owner === writer) await new Promise((resume) => this.#waiting.push(resume))
    if (this.owner !== writer) throw new Error('the process is dead')
    if (this.#mode === 'full') throw new Error('no space left on device')
    const result = await this.data.batch(writes, expected)
    if (this.#mode === 'unsure') throw new Error('input/output error')
    return result
  }

  /** A healthy disk with what this one holds now: what a restart after a crash would find. */
  async copy() {
    const copy = new Disk()
    await copy.data.batch(await this.data.range({ prefix: '' }))
    return copy
  }

  /** The options that put a connector on this disk. An earlier connector on it can write no more. */
  get options() {
    return { store: import.meta.filename, storeConfig: { disk: this } }
  }
}

export default class DiskStore {
  constructor({ disk }) {
    this.disk = disk
    disk.owner = this
  }

  get = (key) => this.disk.data.get(key)
  range = (range) => this.disk.data.range(range)
  batch = (writes, expected) => this.disk.write(this, writes, expected)
  put = (key, value) => this.batch([[key, value]])
  del = (key) => this.batch([[key, undefined]])
}
