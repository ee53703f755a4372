import type { Accounts } from '../core/accounts.js'
import type { Prepare } from '../kit/prepare.js'
import type { Reply } from '../kit/reply.js'
import type { Leg, SeenPacket } from './shared/messages.js'

const MAX_MESSAGE_LENGTH = 500

const shorten = (text: string): string =>
  text.length > MAX_MESSAGE_LENGTH ? `${text.slice(0, MAX_MESSAGE_LENGTH)}…` : text

/** What the page may know of a packet. Its data, condition and fulfilment stay here. */
export function describePacket(
  accounts: Accounts,
  sourceId: string,
  { amount, destination, onward }: Prepare,
  reply: Reply,
  durationMs: number,
): SeenPacket {
  const leg = (accountId: string, amount: bigint): Leg => {
    // The account may have been removed while its packet was in flight.
    const { assetCode = '', assetScale = 0 } = accounts.find(accountId)?.info ?? {}
    return { accountId, amount: amount.toString(), assetCode, assetScale }
  }
  return {
    atMs: Date.now(),
    destination,
    from: leg(sourceId, amount),
    to: onward && leg(onward.accountId, onward.amount),
    durationMs,
    reject:
      reply.kind === 'fulfill'
        ? undefined
        : {
            code: reply.code,
            triggeredBy: reply.kind === 'reject' ? reply.triggeredBy : accounts.ownAddress,
            message: shorten(reply.message),
          },
  }
}
