import fc from 'fast-check'

/** Checks a property on the same cases in every run. */
export function holds(...arbitrariesAndCheck) {
  fc.assert(fc.property(...arbitrariesAndCheck), { seed: 27, numRuns: 400 })
}

export const bytes = (constraints) => fc.uint8Array(constraints).map((array) => Buffer.from(array))
export const hashes = bytes({ minLength: 32, maxLength: 32 })
export const amounts = fc.bigInt(0n, 2n ** 64n - 1n)
export const instantsMs = fc.integer({ min: 1, max: Date.UTC(9999, 11, 31, 23, 59, 59, 999) })

export const addresses = fc
  .tuple(
    fc.constantFrom('g', 'private', 'example', 'peer', 'self', 'test', 'test1', 'test3', 'local'),
    fc.array(fc.stringMatching(/^[\w~-]{1,40}$/), { minLength: 1, maxLength: 20, size: 'max' }),
  )
  .map(([scheme, segments]) => [scheme, ...segments].join('.'))

/** Includes the sizes at which a length prefix grows, and the largest. */
export const packetData = fc.oneof(
  bytes({ maxLength: 200, size: 'max' }),
  fc.constantFrom(0, 127, 128, 255, 256, 32_767).map((size) => Buffer.alloc(size, size)),
)

/** The packets with a few bytes changed, added or removed, mostly among the leading fields. */
export function mutated(packets) {
  const edit = fc.tuple(fc.oneof(fc.nat(4), fc.nat(80), fc.nat()), fc.nat(2), bytes({ maxLength: 2 }))
  const apply = (packet, [at, removed, added]) => {
    const index = at % (packet.length + 1)
    return Buffer.concat([packet.subarray(0, index), added, packet.subarray(index + removed)])
  }
  const overwrite = (packet, [at, , added]) => apply(packet, [at, added.length, added])
  return fc
    .tuple(packets, fc.array(edit, { minLength: 1, maxLength: 2 }), fc.constantFrom(apply, overwrite))
    .map(([packet, edits, change]) => edits.reduce(change, packet))
}
