import { serialize, Type } from 'btp-packet'
import fc from 'fast-check'
import { amounts, bytes, instantsMs, packetData } from '../support/arbitraries.js'
import { envelopes } from './envelopes.js'

const HEADER_SIZE = 5

const requestId = fc.nat(2 ** 32 - 1)
const ilpEntry = fc.record({ protocolName: fc.constant('ilp'), contentType: fc.constant(0), data: packetData })
const anyEntry = fc.record({
  protocolName: fc.constantFrom('ilp', 'ilq', 'auth', 'auth_token', 'auth_username', 'custom', ''),
  contentType: fc.nat(3),
  data: bytes({ maxLength: 40 }),
})
const protocolData = fc.oneof(fc.tuple(ilpEntry), fc.array(fc.oneof(ilpEntry, anyEntry), { maxLength: 3 }))

const ofType = (type, fields) =>
  fc.record({ type: fc.constant(type), requestId, data: fc.record({ protocolData, ...fields }) })

const packets = fc.oneof(
  { weight: 3, arbitrary: ofType(Type.TYPE_MESSAGE) },
  ofType(Type.TYPE_RESPONSE),
  ofType(Type.TYPE_TRANSFER, { amount: amounts.map(String) }),
  ofType(Type.TYPE_ERROR, {
    code: fc.constantFrom('F00', 'T00'),
    name: fc.string(),
    triggeredAt: instantsMs.map((timeMs) => new Date(timeMs)),
    data: fc.string({ unit: 'binary' }),
  }),
)

/** Intact and damaged frames, of these packets or of all kinds. */
export const btpFrames = (given = packets) => envelopes(given.map(serialize), HEADER_SIZE)
