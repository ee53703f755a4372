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

/** The arbitrary for each field of a Prepare, under our names. */
export const prepareFields = {
  amount: amounts,
  expiresAtMs: instantsMs,
  executionCondition: hashes,
  destination: addresses,
  data: packetData,
}

export const rejects = fc.record({
  code: fc.stringMatching(/^[FTR]\d\d$/),
  triggeredBy: fc.oneof(addresses, fc.constant('')),
  message: fc.string({ unit: 'binary', maxLength: 100, size: 'max' }),
  data: packetData,
})
export const replies = fc.oneof(rejects, fc.record({ fulfillment: hashes, data: packetData }))
