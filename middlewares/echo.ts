import { Reader } from 'oer-utils'
import { after, isAddress, type Middleware, type Prepare, Refusal } from '../src/kit/index.js'

const ECHO_PREFIX = Buffer.from('ECHOECHOECHOECHO')
const PING = 0
const PONG_DATA = Buffer.concat([ECHO_PREFIX, Buffer.of(1)])

function readReturnAddress(data: Buffer): string {
  try {
    return new Reader(data).readVarOctetString().toString('latin1')
  } catch {
    return ''
  }
}

function answer(ping: Prepare): Prepare | Refusal {
  const { data } = ping
  if (data.length <= ECHO_PREFIX.length) {
    return new Refusal('F01', `packet data too short for echo request. length=${data.length}`)
  }
  if (!data.subarray(0, ECHO_PREFIX.length).equals(ECHO_PREFIX)) {
    return new Refusal('F01', 'packet data does not start with ECHO prefix.')
  }
  if (data[ECHO_PREFIX.length] !== PING) return new Refusal('F01', 'unexpected ping response.')

  const destination = readReturnAddress(data.subarray(ECHO_PREFIX.length + 1))
  if (!isAddress(destination)) return new Refusal('F01', 'echo request has an invalid source address.')
  return ping.with({ destination, data: PONG_DATA })
}

/** Answers a ping to our own address with a packet to the sender, who fulfils it and so the ping too. */
export const echo: Middleware = ({ incomingData, ownAddress }) => {
  incomingData.use('echo', (prepare, next) => {
    if (prepare.destination !== ownAddress()) return next(prepare)
    const pong = answer(prepare)
    if (pong.kind === 'prepare') return next(pong)
    // What is no ping may still be for an app at our address.
    return after(next(prepare), (reply) => (reply.kind === 'refusal' && reply.code === 'F02' ? pong : reply))
  })
}
