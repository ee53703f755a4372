import {
  type BtpPacket,
  deserialize,
  MIME_APPLICATION_JSON,
  MIME_APPLICATION_OCTET_STREAM,
  MIME_TEXT_PLAIN_UTF8,
  type ProtocolData,
  serializeError,
  Type,
} from 'btp-packet'
import { describeError } from '../../src/kit/index.js'

const MAX_ERROR_LENGTH = 1000

/** How ilp-plugin-btp begins its answer to a Transfer. Saying the same lets each recognise the other. */
export const NO_TRANSFERS = 'No sendMoney functionality'

/** The other side answered a request with a BTP Error. */
export class BtpError extends Error {
  override readonly name = 'BtpError'

  constructor({ code, name, data }: { code: string; name: string; data: string }) {
    super(`the peer answered ${code} ${name}: ${data}`.slice(0, MAX_ERROR_LENGTH))
  }
}

export function readFrame(frame: Buffer): BtpPacket | undefined {
  try {
    return deserialize(frame) as BtpPacket
  } catch {
    return undefined
  }
}

export function errorFrame(requestId: number, error: unknown): Buffer {
  const data = JSON.stringify({ message: describeError(error).slice(0, MAX_ERROR_LENGTH) })
  return serializeError(
    { code: 'F00', name: 'NotAcceptedError', triggeredAt: new Date().toISOString(), data },
    requestId,
    [],
  )
}

/** Bytes go as they are, a string as text, and anything else as JSON. */
export function entry(protocolName: string, value: unknown): ProtocolData {
  if (Buffer.isBuffer(value)) return { protocolName, contentType: MIME_APPLICATION_OCTET_STREAM, data: value }
  if (typeof value === 'string') return { protocolName, contentType: MIME_TEXT_PLAIN_UTF8, data: Buffer.from(value) }
  return { protocolName, contentType: MIME_APPLICATION_JSON, data: Buffer.from(JSON.stringify(value)) }
}

export const dataOf = (entries: readonly ProtocolData[], name: string): Buffer | undefined =>
  entries.find(({ protocolName }) => protocolName === name)?.data

export interface Credentials {
  readonly username: string
  readonly token: Buffer
}

/** What the first frame of a connection offers, if it is an auth request as IL-RFC 23 describes. */
export function credentialsIn(packet: BtpPacket): Credentials | undefined {
  const { protocolData } = packet.data
  const token = dataOf(protocolData, 'auth_token')
  if (packet.type !== Type.TYPE_MESSAGE || protocolData[0]?.protocolName !== 'auth' || token === undefined)
    return undefined
  return { username: dataOf(protocolData, 'auth_username')?.toString() ?? '', token }
}
