// The far ends of the load, and the packets that each takes. Each counts what it has `received`.
import { hash, randomBytes } from 'node:crypto'
import { StreamServer } from '@interledger/stream-receiver'
import { deserializeIlpPrepare, serializeIlpFulfill, serializeIlpPrepare, serializeIlpReply } from 'ilp-packet'
import streamCrypto from 'ilp-protocol-stream/dist/src/crypto.js'
import streamPackets from 'ilp-protocol-stream/dist/src/packet.js'
import { reject } from '../support/packets.js'
import { contentsAt, response, serve } from './http-wire.js'
import { AMOUNT } from './traffic.js'

const DISTINCT_PACKETS = 4096
const TYPE_PREPARE = 12
const NO_DATA = Buffer.alloc(0)

const many = (make) => Array.from({ length: DISTINCT_PACKETS }, (_, index) => make(index))

function prepare(destination, preimage, data) {
  const executionCondition = hash('sha256', preimage, 'buffer')
  return serializeIlpPrepare({ amount: `${AMOUNT}`, destination, executionCondition, expiresAt: new Date(), data })
}

export const loopbackPackets = (destination) => many(() => prepare(destination, Buffer.alloc(32), randomBytes(64)))

/** The data ends in the preimage. */
export const plainPackets = (destination) =>
  many(() => {
    const data = randomBytes(64)
    return prepare(destination, data.subarray(32), data)
  })

/** Fulfils plain packets, or rejects them all with `rejectCode`. */
export async function plainReceiver(rejectCode) {
  const rejection = rejectCode && response(reject(rejectCode))
  const template = response(serializeIlpFulfill({ fulfillment: Buffer.alloc(32), data: NO_DATA }))
  const receiver = { received: 0n }
  receiver.url = await serve((_, packet) => {
    if (rejection) return rejection
    receiver.received += packet.readBigUInt64BE(contentsAt(packet))
    const reply = Buffer.from(template)
    packet.copy(reply, reply.length - 33, packet.length - 32)
    return reply
  })
  return receiver
}

/** Answers SPSP queries, and takes STREAM packets. */
export async function spspReceiver(serverAddress) {
  const server = new StreamServer({ serverAddress, serverSecret: randomBytes(32) })
  const receiver = { received: 0n }
  receiver.url = await serve((head, packet) => {
    if (head.startsWith('GET')) {
      const { ilpAddress, sharedSecret } = server.generateCredentials()
      const details = { destination_account: ilpAddress, shared_secret: sharedSecret.toString('base64') }
      return response(Buffer.from(JSON.stringify(details)), 'application/spsp4+json')
    }
    const incoming = deserializeIlpPrepare(packet)
    const money = server.createReply(incoming)
    if (!('accept' in money)) return response(serializeIlpReply(money))
    receiver.received += BigInt(incoming.amount)
    return response(serializeIlpReply(money.accept()))
  })
  return receiver
}

/** STREAM packets for an SPSP receiver, made ahead of time. Those that are not fulfillable are like rate probes. */
export async function streamPacketsFor({ url }, isFulfillable) {
  const details = await (await fetch(url, { headers: { accept: 'application/spsp4+json' } })).json()
  const secret = Buffer.from(details.shared_secret, 'base64')
  const encryptionKey = await streamCrypto.generatePskEncryptionKey(secret)
  const fulfillmentKey = await streamCrypto.generateFulfillmentKey(secret)
  return Promise.all(
    many(async (index) => {
      const packet = new streamPackets.Packet(index + 1, TYPE_PREPARE, 1, [new streamPackets.StreamMoneyFrame(1, 1)])
      const data = await packet.serializeAndEncrypt(encryptionKey)
      const preimage = isFulfillable ? await streamCrypto.generateFulfillment(fulfillmentKey, data) : randomBytes(32)
      return prepare(details.destination_account, preimage, data)
    }),
  )
}
