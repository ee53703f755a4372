// IL-RFC 31, in both roles: a parent tells its child which address and asset the child has.
import { deserializeIldcpResponse, serializeIldcpRequest, serializeIldcpResponse } from 'ilp-protocol-ildcp'
import { backoffMs } from '../kit/backoff.js'
import type { Deadlines } from '../kit/deadlines.js'
import { describeError } from '../kit/errors.js'
import type { Logger } from '../kit/logger.js'
import { PACKET_EXPIRED, Refusal } from '../kit/refusal.js'
import { parseReply } from '../kit/reply.js'
import type { Account } from './account.js'
import type { Accounts } from './accounts.js'
import type { PeerProtocol } from './peer-protocols.js'
import { pause } from '../kit/waiting.js'

export const ILDCP_DESTINATION = 'peer.config'

const REPLY_TIMEOUT_MS = 5000
const LINK_POLL_MS = 20
const FIRST_RETRY_MS = 200
const LONGEST_RETRY_MS = 5000

const NOT_A_CHILD = new Refusal('F00', 'only a child account is given an address.')
const EXPIRED = new Refusal('F00', 'IL-DCP request packet is expired.')

export function hostIldcp(accounts: Accounts): PeerProtocol {
  return ({ id, info }, { expiresAtMs }) => {
    if (info.relation !== 'child') return NOT_A_CHILD
    if (Date.now() > expiresAtMs) return EXPIRED
    const { assetCode, assetScale } = info
    return parseReply(serializeIldcpResponse({ clientAddress: accounts.getChildAddress(id), assetCode, assetScale }))
  }
}

async function askOnce({ id, info, link }: Account, deadlines: Deadlines, log: Logger): Promise<string> {
  const reply = await deadlines.race(
    link.send(serializeIldcpRequest({})),
    Date.now() + REPLY_TIMEOUT_MS,
    PACKET_EXPIRED,
  )
  if (reply.kind !== 'fulfill') throw new Error(`${reply.code} ${reply.message}`)

  const { clientAddress, assetCode, assetScale } = deserializeIldcpResponse(reply.bytes)
  if (assetCode !== info.assetCode || assetScale !== info.assetScale) {
    log.warn(
      'the parent counts in %s at scale %d, but its account here is in %s at scale %d. accountId=%s',
      assetCode,
      assetScale,
      info.assetCode,
      info.assetScale,
      id,
    )
  }
  return clientAddress
}

/** Asks the parent for our address until it gives one. Gives `undefined` if the signal aborts first. */
export async function fetchAddress(
  parent: Account,
  { deadlines, log, signal }: { deadlines: Deadlines; log: Logger; signal: AbortSignal },
): Promise<string | undefined> {
  for (let failures = 0; !signal.aborted;) {
    let delayMs = LINK_POLL_MS
    if (parent.link.isConnected()) {
      try {
        return await askOnce(parent, deadlines, log)
      } catch (error) {
        delayMs = backoffMs(++failures, FIRST_RETRY_MS, LONGEST_RETRY_MS)
        log.warn('the parent gave us no address; asking again. accountId=%s error=%s', parent.id, describeError(error))
      }
    }
    await pause(delayMs, signal)
  }
  return undefined
}
