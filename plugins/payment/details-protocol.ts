import type { ProtocolData } from 'btp-packet'
import { propertyOf } from '../../src/kit/index.js'
import { dataOf, entry } from '../btp/protocol.js'

/** The BTP entry that holds a JSON map of side protocols, as ilp-plugin-btp has it. */
export const CUSTOM = 'custom'
const NAME = 'get_payment_details'

function contentOf(message: ProtocolData[]): unknown {
  try {
    return propertyOf(JSON.parse(dataOf(message, CUSTOM)?.toString() ?? ''), NAME)
  } catch {
    return undefined
  }
}

/** Asks the other side how to pay it. What comes back is its word, and unchecked. */
export async function askForDetails(send: (request: ProtocolData[]) => Promise<ProtocolData[]>): Promise<unknown> {
  const details = contentOf(await send([entry(CUSTOM, { [NAME]: {} })]))
  if (!details) throw new Error('the peer gave no payment details.')
  return details
}

export async function answerWithDetails(
  request: ProtocolData[],
  find: () => Promise<unknown>,
): Promise<ProtocolData[]> {
  return contentOf(request) ? [entry(CUSTOM, { [NAME]: await find() })] : []
}
