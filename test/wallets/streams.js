// The far ends of STREAM payments, for wallets to pay and to be paid by, packet by packet.
import { randomBytes } from 'node:crypto'
import { generateKeys, RequestBuilder } from '@interledger/pay/dist/src/request.js'
import { Int } from '@interledger/pay'
import { StreamServer } from '@interledger/stream-receiver'
import { deserializeIlpPrepare, isIlpReply, serializeIlpReply } from 'ilp-packet'
import { FrameType, StreamMoneyFrame } from 'ilp-protocol-stream/dist/src/packet.js'
import { serve, SPSP_TYPE } from '../receipts/support.js'

export const outcome = ({ state, sent, delivered }) => [state, sent, delivered]

/** An SPSP query. `address` and `sharedSecret` are read from the body. */
export async function query(url, headers, method = 'GET') {
  const response = await fetch(url, { method, headers: { accept: SPSP_TYPE, ...headers } })
  const text = await response.text()
  const body = text.startsWith('{') ? JSON.parse(text) : {}
  const sharedSecret = Buffer.from(body.shared_secret ?? '', 'base64')
  return { status: response.status, headers: response.headers, body, address: body.destination_account, sharedSecret }
}

/** Sends one STREAM packet with money. Gives `fulfilled` or the reject code as `outcome`, and any `receipt`. */
export async function sendStreamPacket(sendData, { address, sharedSecret }, amount, minimum = 0) {
  const request = new RequestBuilder({
    destinationAddress: address,
    sequence: 1,
    expiresAt: new Date(Date.now() + 10_000),
    sourceAmount: Int.from(BigInt(amount)),
    minDestinationAmount: Int.from(BigInt(minimum)),
    isFulfillable: true,
    frames: [new StreamMoneyFrame(1, 1)],
  })
  const reply = await generateKeys({ sendData }, sharedSecret)(request)
  const receipt = reply.frames?.find(({ type }) => type === FrameType.StreamReceipt)?.receipt
  return { outcome: reply.ilpReject?.code ?? 'fulfilled', receipt }
}

/** An SPSP endpoint that hands out whatever `credentials` gives. */
export function serveSpsp(credentials) {
  return serve(async (_, response) => {
    const { address, sharedSecret } = await credentials()
    response.end(JSON.stringify({ destination_account: address, shared_secret: sharedSecret.toString('base64') }))
  })
}

/**
 * Makes a plugin's far end a STREAM receiver with an SPSP `url`. `onPath` may answer a packet or change it on its way,
 * and `onMoney` may answer one that would be fulfilled. `taken` lists the amounts that were.
 */
export async function streamReceiver(plugin, { address = 'test.connector.shop', code = 'USD', scale = 2 } = {}) {
  const server = new StreamServer({ serverSecret: randomBytes(32), serverAddress: address })
  const receiver = { taken: [], onPath: () => undefined, onMoney: () => undefined }
  receiver.total = () => receiver.taken.reduce((sum, amount) => sum + amount, 0n)

  plugin.respond = async (packet) => {
    const prepare = deserializeIlpPrepare(packet)
    const early = await receiver.onPath(prepare)
    if (Buffer.isBuffer(early)) return early
    const money = server.createReply(prepare)
    if (isIlpReply(money)) return serializeIlpReply(money)
    const refusal = await receiver.onMoney(money)
    if (Buffer.isBuffer(refusal)) return refusal
    receiver.taken.push(BigInt(prepare.amount))
    return serializeIlpReply(money.accept())
  }
  receiver.url = await serveSpsp(() => {
    const { ilpAddress, sharedSecret } = server.generateCredentials({ asset: { code, scale } })
    return { address: ilpAddress, sharedSecret }
  })
  return receiver
}
