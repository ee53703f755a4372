// LevelDB passes over damage in silence, and deletes the evidence as it opens. For books that is worse than not
// opening: they still add up, but a debt that was paid is owed again.
import { readdir, readFile } from 'node:fs/promises'
import { join } from 'node:path'

// A log is blocks of records: checksum (4 bytes), length (2), type (1), data.
const BLOCK_SIZE = 32_768
const HEADER_SIZE = 7
const WHOLE_BATCH = 1
const START_OF_BATCH = 2

const CRC32C = Uint32Array.from({ length: 256 }, (_, crc) => {
  for (let bit = 0; bit < 8; bit++) crc = crc & 1 ? (crc >>> 1) ^ 0x82f63b78 : crc >>> 1
  return crc
})

/** CRC-32C, rotated and offset as LevelDB stores it. */
function checksum(log: Buffer, start: number, end: number): number {
  let crc = ~0
  for (let at = start; at < end; at++) crc = (CRC32C[(crc ^ (log[at] ?? 0)) & 0xff] ?? 0) ^ (crc >>> 8)
  crc = ~crc
  return (((crc >>> 15) | (crc << 17)) + 0xa282ead8) >>> 0
}

/** Where the record at this offset ends, if it is sound. */
function endOfRecord(log: Buffer, at: number): number | undefined {
  if (at + HEADER_SIZE > log.length) return undefined
  const end = at + HEADER_SIZE + log.readUInt16LE(at + 4)
  const fits = end <= log.length && end - at + (at % BLOCK_SIZE) <= BLOCK_SIZE
  return fits && checksum(log, at + 6, end) === log.readUInt32LE(at) ? end : undefined
}

/** The offset of a bad record that has a sound batch behind it. A crash can tear only the last batch. */
function findDamage(log: Buffer): number | undefined {
  let bad = 0
  for (let end; (end = endOfRecord(log, bad)) !== undefined;) {
    const leftInBlock = BLOCK_SIZE - (end % BLOCK_SIZE)
    bad = leftInBlock < HEADER_SIZE ? end + leftInBlock : end
  }
  for (let at = bad + 1; at < log.length; at++) {
    const startsBatch = log[at + 6] === WHOLE_BATCH || log[at + 6] === START_OF_BATCH
    if (startsBatch && endOfRecord(log, at) !== undefined) return bad
  }
  return undefined
}

export const isDataFile = (name: string): boolean => /^\d+\.(ldb|sst|log)$/.test(name)

/** Throws if opening the folder would lose data. */
export async function inspect(path: string): Promise<void> {
  const names = await readdir(path)
  if (names.some(isDataFile) && !names.includes('CURRENT')) {
    throw new Error('it has data files but no CURRENT file, as after a partial copy. Restore a backup.')
  }
  for (const name of names.filter((name) => /^\d+\.log$/.test(name))) {
    const offset = findDamage(await readFile(join(path, name)))
    if (offset === undefined) continue
    throw new Error(
      `${name} is damaged at byte ${offset}. Restore a backup, or cut the file off there to go on without the later writes.`,
    )
  }
}
