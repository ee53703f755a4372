// All that one read of a socket brings is parsed before any pacer can hold it, and a caller gets another read by
// dialling again. So such work is charged to its host, whose next connections wait.
import type { Socket } from 'node:net'
import { hostOf } from './host-lines.js'

const WASTE = 'waste'
/** The connection itself has been paced for as much. Smaller charges, one in each turn, would never let a host go. */
const UNITS_PER_CHARGE = 32
/** Over one read's worth. Or a single connection could shut out for good all who share its proxy. */
const MAX_UNITS_OF_CONNECTION = 16_384

export type Charge = (host: string, units: number) => void

/** For whoever has taken a socket over from its port. */
export const reportWaste = (socket: Socket, units: number): void => void socket.emit(WASTE, units)

export function chargeWasteOf(socket: Socket, charge: Charge): void {
  const host = hostOf(socket.remoteAddress)
  let [owed, charged] = [0, 0]
  socket.on(WASTE, (units: number) => {
    owed += units
    if (owed < UNITS_PER_CHARGE || charged >= MAX_UNITS_OF_CONNECTION) return
    charge(host, owed)
    charged += owed
    owed = 0
  })
}
