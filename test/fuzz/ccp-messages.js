// Valid CCP messages, over so few names that they meet in the routing table.
import fc from 'fast-check'
import { bytes, hashes } from '../support/arbitraries.js'
import { mutatedText } from './mutations.js'

export const OWN_ADDRESS = 'test.us'

const segments = fc.array(fc.constantFrom('a', 'b', 'us', 'fixed', '__proto__'), { maxLength: 3 })
const names = fc
  .tuple(fc.oneof({ weight: 9, arbitrary: fc.constant('test') }, fc.constantFrom('g', 'peer', 'self')), segments)
  .map((parts) => parts.flat().join('.'))
const prefixes = fc.oneof({ weight: 9, arbitrary: names }, mutatedText(names))
const hops = fc.oneof({ weight: 12, arbitrary: fc.constantFrom('test.x', 'test.y', 'test.us.kid') }, prefixes)

const epochs = fc.oneof({ weight: 6, arbitrary: fc.nat(3) }, fc.nat(2 ** 32 - 1))
const tableIds = fc.constantFrom(
  ...'1110f'.split('').map((digit) => 'xxxxxxxx-xxxx-xxxx-xxxx-xxxxxxxxxxxx'.replaceAll('x', digit)),
)

const flags = { isOptional: fc.boolean(), isTransitive: fc.boolean(), isPartial: fc.boolean(), id: fc.nat(65_535) }
const properties = fc.oneof(
  fc.record({ ...flags, isUtf8: fc.constant(false), value: bytes({ maxLength: 200 }) }),
  fc.record({ ...flags, isUtf8: fc.constant(true), value: fc.string({ unit: 'binary' }) }),
)

const routes = fc.record({
  prefix: prefixes,
  // The long ones nearly fill a packet, and may no longer fit once we have added ourselves.
  path: fc.oneof(
    { weight: 30, arbitrary: fc.array(hops, { maxLength: 4 }) },
    fc.integer({ min: 8150, max: 8170 }).map((count) => Array(count).fill('g.x')),
  ),
  auth: hashes,
  props: fc.array(properties, { maxLength: 2 }),
})

export const updates = fc.record({
  routingTableId: tableIds,
  currentEpochIndex: epochs,
  fromEpochIndex: fc.oneof({ weight: 3, arbitrary: fc.constant(0) }, epochs),
  toEpochIndex: epochs,
  holdDownTime: fc.nat(2 ** 32 - 1),
  speaker: hops,
  newRoutes: fc.array(routes, { maxLength: 6 }),
  withdrawnRoutes: fc.array(prefixes, { maxLength: 3 }),
})

export const controls = fc.record({
  mode: fc.constantFrom(1, 1, 1, 0),
  lastKnownRoutingTableId: tableIds,
  lastKnownEpoch: epochs,
  features: fc.array(fc.string({ unit: 'binary' }), { maxLength: 3 }),
})
