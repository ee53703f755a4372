import { randomFillSync } from 'node:crypto'
import { type IlpFrame, ilpFrameSize, writeIlpHeader } from './frames.js'

const FINAL_BINARY_FRAME = 0x82
const IS_MASKED = 0x80
const MASK_SIZE = 4
/** From this size on, a write of its own costs less than a copy. */
const LARGE_PACKET_SIZE = 4096

export type Frame = IlpFrame | Buffer

const sizeOf = (frame: Frame): number => ('packet' in frame ? ilpFrameSize(frame.packet) : frame.length)

function headerSize(size: number): number {
  if (size < 126) return 2
  return size < 0x10000 ? 4 : 10
}

function writeHeader(bytes: Buffer, at: number, size: number, maskBit: number): number {
  bytes[at] = FINAL_BINARY_FRAME
  if (size < 126) {
    bytes[at + 1] = maskBit | size
  } else if (size < 0x10000) {
    bytes[at + 1] = maskBit | 126
    bytes.writeUInt16BE(size, at + 2)
  } else {
    bytes[at + 1] = maskBit | 127
    bytes.writeBigUInt64BE(BigInt(size), at + 2)
  }
  return at + headerSize(size)
}

/** Masks the payload from `start` to `end` with the four bytes before it. */
function mask(view: DataView, start: number, end: number): void {
  const key = view.getInt32(start - MASK_SIZE, true)
  let at = start
  for (; at + MASK_SIZE <= end; at += MASK_SIZE) view.setInt32(at, view.getInt32(at, true) ^ key, true)
  for (let shift = 0; at < end; at++, shift += 8) view.setUint8(at, view.getUint8(at) ^ (key >> shift))
}

/**
 * Gathers one turn's frames into a single buffer of WebSocket messages (RFC 6455, section 5.2). Sent through `ws`,
 * each would cost two buffers and two stream writes of its own.
 */
export class Outbox {
  /** The bytes that `take` would give now. */
  size = 0
  #uncopiedSize = 0
  #frames: Frame[] = []

  /** A client must mask what it sends, and a server must not. */
  constructor(private readonly isClient: boolean) {}

  add(frame: Frame): void {
    const size = sizeOf(frame)
    this.size += headerSize(size) + (this.isClient ? MASK_SIZE : 0) + size
    if ('packet' in frame && this.#goesUncopied(frame)) this.#uncopiedSize += frame.packet.length
    this.#frames.push(frame)
  }

  /** The buffers to write, in order. */
  take(): Buffer[] {
    const chunks: Buffer[] = []
    const bytes = Buffer.allocUnsafe(this.size - this.#uncopiedSize)
    const masks = this.isClient ? randomFillSync(new Int32Array(this.#frames.length)) : undefined
    const view = masks && new DataView(bytes.buffer, bytes.byteOffset, bytes.length)

    let chunkAt = 0
    let at = 0
    let count = 0
    for (const frame of this.#frames) {
      const size = sizeOf(frame)
      at = writeHeader(bytes, at, size, masks ? IS_MASKED : 0)
      if (masks) at = bytes.writeInt32LE(masks[count++] ?? 0, at)

      if ('packet' in frame && this.#goesUncopied(frame)) {
        at = writeIlpHeader(bytes, at, frame)
        chunks.push(bytes.subarray(chunkAt, at), frame.packet)
        chunkAt = at
        continue
      }
      if ('packet' in frame) bytes.set(frame.packet, writeIlpHeader(bytes, at, frame))
      else bytes.set(frame, at)
      if (view) mask(view, at, at + size)
      at += size
    }
    if (at > chunkAt) chunks.push(bytes.subarray(chunkAt))

    this.#frames = []
    this.size = this.#uncopiedSize = 0
    return chunks
  }

  #goesUncopied(frame: IlpFrame): boolean {
    return !this.isClient && frame.packet.length >= LARGE_PACKET_SIZE
  }
}
