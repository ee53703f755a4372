// OER length prefixes, read and written in place. Everything off the packet path uses oer-utils.

/** The length that the prefix at `offset` announces, or -1 if it is not canonical or reaches past `end`. */
export function readLength(bytes: Buffer, offset: number, end: number): number {
  const first = bytes[offset]
  if (first === undefined) return -1

  let length = first
  let prefixSize = 1
  if (first >= 0x80) {
    prefixSize += first & 0x7f
    if (prefixSize < 2 || prefixSize > 5 || offset + prefixSize > end) return -1
    length = bytes.readUIntBE(offset + 1, prefixSize - 1)
    if (sizeOfLength(length) !== prefixSize) return -1
  }
  return offset + prefixSize + length <= end ? length : -1
}

/** How many bytes the canonical prefix for this length takes. */
export function sizeOfLength(length: number): number {
  if (length < 0x80) return 1
  if (length < 0x100) return 2
  if (length < 0x10000) return 3
  return length < 0x1000000 ? 4 : 5
}

/** How many bytes a field of this length takes, with its prefix. */
export function sizeOfField(length: number): number {
  return sizeOfLength(length) + length
}

/** Writes the prefix and gives the offset behind it. */
export function writeLength(bytes: Buffer, offset: number, length: number): number {
  const prefixSize = sizeOfLength(length)
  if (prefixSize === 1) {
    bytes[offset] = length
  } else {
    bytes[offset] = 0x80 | (prefixSize - 1)
    bytes.writeUIntBE(length, offset + 1, prefixSize - 1)
  }
  return offset + prefixSize
}
