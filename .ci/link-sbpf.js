// Turns one BPF object file into a Solana program in the format SBPF v3, which the usual linkers cannot write.

const [HEADER_SIZE, SEGMENT_HEADER_SIZE, SECTION_HEADER_SIZE, SYMBOL_SIZE, RELOCATION_SIZE] = [64, 56, 64, 24, 16]
const INSTRUCTION_SIZE = 8
const [SHT_SYMTAB, SHT_REL, SHF_ALLOC] = [2, 9, 2]
const [R_BPF_64_64, R_BPF_64_32] = [1, 10]
const [ET_DYN, EM_BPF, SBPF_VERSION, PT_LOAD, PF_X, PF_R] = [3, 247, 3, 1, 1, 4]
const [DATA_ADDRESS, CODE_ADDRESS] = [0n, 1n << 32n]

/** Murmur3 with a seed of 0, by which the runtime knows its system calls. */
function murmur3(text) {
  const rotate = (value, bits) => (value << bits) | (value >>> (32 - bits))
  const bytes = Buffer.concat([Buffer.from(text), Buffer.alloc(3)])
  let hash = 0
  for (let offset = 0; offset < text.length; offset += 4) {
    hash ^= Math.imul(rotate(Math.imul(bytes.readInt32LE(offset), 0xcc9e2d51), 15), 0x1b873593)
    if (offset + 4 <= text.length) hash = Math.imul(rotate(hash, 13), 5) + 0xe6546b64
  }
  hash ^= text.length
  hash = Math.imul(hash ^ (hash >>> 16), 0x85ebca6b)
  hash = Math.imul(hash ^ (hash >>> 13), 0xc2b2ae35)
  return hash ^ (hash >>> 16)
}

const textAt = (bytes, offset) => bytes.toString('latin1', offset, bytes.indexOf(0, offset))
const rowsOf = (bytes, size) =>
  Array.from({ length: bytes.length / size }, (_, index) => bytes.subarray(index * size, (index + 1) * size))

function readSections(object) {
  const table = object.subarray(object.readUInt32LE(40)).subarray(0, object.readUInt16LE(60) * SECTION_HEADER_SIZE)
  const sections = rowsOf(table, SECTION_HEADER_SIZE).map((row) => ({
    nameOffset: row.readUInt32LE(0),
    type: row.readUInt32LE(4),
    isLoaded: (row.readUInt32LE(8) & SHF_ALLOC) !== 0,
    bytes: object.subarray(row.readUInt32LE(24)).subarray(0, row.readUInt32LE(32)),
    link: row.readUInt32LE(40),
  }))
  const names = sections[object.readUInt16LE(62)].bytes
  return sections.map((section) => ({ ...section, name: textAt(names, section.nameOffset) }))
}

function readSymbols(sections) {
  const { bytes, link } = sections.find(({ type }) => type === SHT_SYMTAB)
  return rowsOf(bytes, SYMBOL_SIZE).map((row) => ({
    name: textAt(sections[link].bytes, row.readUInt32LE(0)),
    section: row.readUInt16LE(6) === 0 ? undefined : sections[row.readUInt16LE(6)],
    offset: row.readUInt32LE(8),
  }))
}

function layOutConstants(sections) {
  const addresses = new Map()
  // The data starts at address 0, where no constant may lie: C takes that for the null pointer.
  let data = Buffer.alloc(8)
  for (const section of sections.filter(({ isLoaded, name }) => isLoaded && name !== '.text')) {
    if (!section.name.startsWith('.rodata')) throw new Error(`a program cannot have the section ${section.name}.`)
    addresses.set(section, data.length)
    data = Buffer.concat([data, section.bytes, Buffer.alloc(-section.bytes.length & 7)])
  }
  return { data, addresses }
}

function relocate(code, relocation, symbols, addresses) {
  const instruction = code.subarray(relocation.readUInt32LE(0))
  const [type, { name, section, offset }] = [relocation.readUInt32LE(8), symbols[relocation.readUInt32LE(12)]]
  if (type === R_BPF_64_64 && addresses.has(section)) {
    instruction.writeUInt32LE(instruction.readUInt32LE(4) + addresses.get(section) + offset, 4)
  } else if (type === R_BPF_64_32 && section === undefined && /^(sol_\w+|abort)$/.test(name)) {
    // A call whose source register is 0 is a system call.
    instruction[1] = 0
    instruction.writeInt32LE(murmur3(name), 4)
  } else throw new Error(`cannot resolve ${name || section?.name}. Only system calls and constants may be referred to.`)
}

function fileHeader(entry, segmentCount) {
  const header = Buffer.alloc(HEADER_SIZE)
  // 64 bits, little-endian, version 1.
  header.write('\x7fELF\x02\x01\x01', 'latin1')
  header.writeUInt16LE(ET_DYN, 16)
  header.writeUInt16LE(EM_BPF, 18)
  header.writeUInt32LE(1, 20)
  header.writeBigUInt64LE(entry, 24)
  header.writeUInt32LE(HEADER_SIZE, 32)
  header.writeUInt32LE(SBPF_VERSION, 48)
  header.writeUInt16LE(HEADER_SIZE, 52)
  header.writeUInt16LE(SEGMENT_HEADER_SIZE, 54)
  header.writeUInt16LE(segmentCount, 56)
  header.writeUInt16LE(SECTION_HEADER_SIZE, 58)
  return header
}

function segmentHeader(flags, offset, address, size) {
  const header = Buffer.alloc(SEGMENT_HEADER_SIZE)
  header.writeUInt32LE(PT_LOAD, 0)
  header.writeUInt32LE(flags, 4)
  for (const [index, value] of [offset, address, address, size, size, INSTRUCTION_SIZE].entries())
    header.writeBigUInt64LE(BigInt(value), 8 + index * 8)
  return header
}

export function link(object) {
  const sections = readSections(object)
  const symbols = readSymbols(sections)
  const { data, addresses } = layOutConstants(sections)
  const code = Buffer.from(sections.find(({ name }) => name === '.text').bytes)
  for (const { name, bytes } of sections.filter(({ type }) => type === SHT_REL)) {
    if (name !== '.rel.text') throw new Error(`a constant cannot hold an address, as one in ${name} does.`)
    for (const relocation of rowsOf(bytes, RELOCATION_SIZE)) relocate(code, relocation, symbols, addresses)
  }

  const entry = CODE_ADDRESS + BigInt(symbols.find(({ name }) => name === 'entrypoint').offset)
  const dataOffset = HEADER_SIZE + 2 * SEGMENT_HEADER_SIZE
  return Buffer.concat([
    fileHeader(entry, 2),
    segmentHeader(PF_R, dataOffset, DATA_ADDRESS, data.length),
    segmentHeader(PF_X, dataOffset + data.length, CODE_ADDRESS, code.length),
    data,
    code,
  ])
}
