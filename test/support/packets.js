import { hash, randomBytes } from 'node:crypto'
import {
  deserializeIlpPacket,
  deserializeIlpPrepare,
  serializeIlpFulfill,
  serializeIlpPrepare,
  serializeIlpReject,
} from 'ilp-packet'

export const sha256 = (bytes) => hash('sha256', bytes, 'buffer')

/** Every packet is distinct, and carries its own preimage as its data so that any receiver can fulfil it. */
export function prepare({ amount = 100, expiresInMs = 10_000, data = randomBytes(32), ...fields } = {}) {
  return serializeIlpPrepare({
    destination: 'test.connector.bob',
    expiresAt: new Date(Date.now() + expiresInMs),
    executionCondition: sha256(preimageIn(data)),
    amount: String(amount),
    data,
    ...fields,
  })
}

/** A Prepare of fields under our names, as ilp-packet writes it. */
export const serializeFields = ({ amount, expiresAtMs, ...rest }) =>
  serializeIlpPrepare({ ...rest, amount: String(amount), expiresAt: new Date(expiresAtMs) })

export function fieldsOf({ amount, expiresAtMs, executionCondition, destination, data }) {
  return { amount, expiresAtMs, executionCondition, destination, data }
}

const preimageIn = (data) => Buffer.concat([data], 32)

/** The right Fulfill for a packet made by `prepare`. */
export function fulfill(packet, data = Buffer.alloc(0)) {
  return serializeIlpFulfill({ fulfillment: preimageIn(deserializeIlpPrepare(packet).data), data })
}

export function reject(code = 'F99', fields = {}) {
  return serializeIlpReject({ code, triggeredBy: 'test.receiver', message: '', data: Buffer.alloc(0), ...fields })
}

/** A reply's fields, with `outcome` either `fulfilled` or the reject code. */
export function read(reply) {
  const { data: fields } = deserializeIlpPacket(reply)
  return { ...fields, outcome: fields.code ?? 'fulfilled' }
}
