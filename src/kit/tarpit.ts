import { readFileSync } from 'node:fs'
import type { Socket } from 'node:net'
import type { Arrival } from './arrival.js'

const MAX_KEPT = 16_384
const MAX_DISCARDED_BYTES = 16 * 1024
const RELEASE_INTERVAL_MS = 100
const MAX_KEPT_MS = 30_000

// These belong to the process, as its descriptors do.
let kept = 0
let descriptorLimit: number | undefined

/** Zero where the system does not say. */
function readDescriptorLimit(): number {
  try {
    return Number(/^Max open files +(\d+)/m.exec(readFileSync('/proc/self/limits', 'latin1'))?.[1] ?? 0)
  } catch {
    return 0
  }
}

/**
 * Keeps connections that will not be served open until there is room for others. A flood would reopen each as soon as
 * it is closed, and so keep the kernel's queue full, where all other new connections wait behind it.
 */
export class Tarpit {
  /** With the time at which each is closed, room or none. */
  readonly #sockets = new Map<Socket, number>()
  #timer: NodeJS.Timeout | undefined

  constructor(
    private readonly room: () => number,
    private readonly descriptors = (descriptorLimit ??= readDescriptorLimit()),
  ) {}

  keepOrClose(arrival: Arrival): void {
    // The store must never lack a descriptor, so the upper half of them is left alone.
    const hasSpace = kept < MAX_KEPT && arrival.descriptor >= 0 && arrival.descriptor < this.descriptors / 2
    const socket = hasSpace ? arrival.divert() : undefined
    if (socket === undefined) return arrival.close()
    const close = (): void => this.#close(socket)
    kept++
    this.#sockets.set(socket, performance.now() + MAX_KEPT_MS)
    this.#timer ??= setInterval(() => this.#release(this.room()), RELEASE_INTERVAL_MS)
    // What is left unread would take the kernel's memory.
    socket.on('data', () => socket.bytesRead > MAX_DISCARDED_BYTES && close())
    socket.on('end', close).on('error', close).resume()
  }

  closeAll(): void {
    this.#release(Infinity)
  }

  #release(count: number): void {
    const nowMs = performance.now()
    for (const [socket, closesAtMs] of this.#sockets) {
      if (count-- <= 0 && closesAtMs > nowMs) return
      this.#close(socket)
    }
    clearInterval(this.#timer)
    this.#timer = undefined
  }

  #close(socket: Socket): void {
    if (this.#sockets.delete(socket)) kept--
    socket.destroy()
  }
}
