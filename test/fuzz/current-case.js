import { deserialize, serialize } from 'node:v8'

const HEADER_SIZE = 8
const SIZE = 16 * 2 ** 20

/** The case that the worker is on, in shared memory, where it can be read even if the worker is stuck or dead. */
export class CurrentCase {
  #header
  #body

  constructor(memory = new SharedArrayBuffer(SIZE)) {
    this.memory = memory
    this.#header = new Uint32Array(memory, 0, 2)
    this.#body = Buffer.from(memory, HEADER_SIZE)
  }

  /** How many there have been. */
  get count() {
    return Atomics.load(this.#header, 0)
  }

  set(seed, input) {
    const bytes = serialize({ seed, input })
    this.#body.set(bytes)
    Atomics.store(this.#header, 1, bytes.length)
    Atomics.add(this.#header, 0, 1)
  }

  get() {
    return deserialize(Buffer.from(this.#body.subarray(0, Atomics.load(this.#header, 1))))
  }
}
