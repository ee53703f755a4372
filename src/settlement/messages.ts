// Messages about settlement between direct peers, in packets to `peer.settle` (IL-RFC 38).
import { hash } from 'node:crypto'
import { serializeIlpFulfill, serializeIlpPrepare } from 'ilp-packet'
import type { Account } from '../core/account.js'
import { PEER_CONDITION, type PeerProtocols } from '../core/peer-protocols.js'
import type { Deadlines } from '../kit/deadlines.js'
import { HASH_SIZE } from '../kit/packet-format.js'
import { PACKET_EXPIRED, Refusal } from '../kit/refusal.js'
import { parseReply, Reject, type Reply } from '../kit/reply.js'

const DESTINATION = 'peer.settle'
export const MESSAGE_LIFETIME_MS = 30_000
/** What the RFC prints, although its fulfilment of 32 zero bytes does not hash to it. */
const PRINTED_CONDITION = hash('sha256', '', 'buffer')

const NOT_SETTLING = new Refusal('F02', 'this account has neither a settlement engine nor a chain.')
const HAS_AMOUNT = new Refusal('F00', 'a settlement message carries no amount.')
const NOT_CONNECTED = new Refusal('T01', 'the peer is not connected.')

export type MessageHandler = (account: Account, message: Buffer) => Promise<Buffer | Refusal>

export function receiveMessages(
  protocols: PeerProtocols,
  handlerFor: (account: Account) => MessageHandler | undefined,
): void {
  protocols.registerAtLeader(
    DESTINATION,
    async (account, { amount, data }) => {
      const answer = amount > 0n ? HAS_AMOUNT : await (handlerFor(account)?.(account, data) ?? NOT_SETTLING)
      if (answer instanceof Refusal) return Reject.from(answer, DESTINATION)
      return parseReply(serializeIlpFulfill({ fulfillment: Buffer.alloc(HASH_SIZE), data: answer }))
    },
    PRINTED_CONDITION,
  )
}

/** Never rejects. */
export async function sendMessage({ link }: Account, data: Buffer, deadlines: Deadlines): Promise<Reply> {
  if (!link.isInService()) return NOT_CONNECTED
  const expiresAt = new Date(Date.now() + MESSAGE_LIFETIME_MS)
  const packet = serializeIlpPrepare({
    destination: DESTINATION,
    amount: '0',
    executionCondition: PEER_CONDITION,
    expiresAt,
    data,
  })
  return deadlines.race(link.send(packet), expiresAt.getTime(), PACKET_EXPIRED)
}
