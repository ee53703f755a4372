import { randomBytes } from 'node:crypto'
import { prepare } from '../support/packets.js'
import { DECLINED } from './clients.js'
import { Flow } from './flow.js'
import { MAX_PACKET_AMOUNT } from './network.js'

const PACE = { perSecond: 15, mostAtOnce: 100 }
/** Three connectors take a second each. The longer faults outlast the rest. */
const LIFETIME_MS = 7000
const PAIRS = [
  ['west-btp', 'east-http'],
  ['west-http', 'east-btp'],
  ['east-btp', 'west-http'],
  ['east-http', 'west-btp'],
]

/** Plain packets from each client to one at the other end. */
export const packetFlows = ({ clients }, random) =>
  PAIRS.map(
    ([from, to]) =>
      new Flow(`packets from ${from}`, PACE, async () => {
        const outcome = await clients[from].send(
          prepare({
            destination: `test.${to.split('-')[0]}.${to}`,
            amount: random.between(100, MAX_PACKET_AMOUNT / 2),
            expiresInMs: LIFETIME_MS,
            data: randomBytes(random.next() < 0.05 ? 32_000 : random.between(32, 200)),
          }),
        )
        return { fulfilled: 'ok', [DECLINED]: 'declined' }[outcome] ?? outcome
      }),
  )
