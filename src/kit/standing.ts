/** Work is counted in units of one small BTP packet, which takes about 10 µs. */
export const HTTP_PACKET_COST = 8

/** The most and the least that an account may do in one turn of the event loop. */
const BURST = 512
export const TRICKLE = 8

/** An account floods once it is this far ahead of all the others together, counting four fifths of its units. */
const MAX_LEAD = 2048
const LEAD_SHARE = 0.8
/** It is then taken to be this far ahead, so that they get back more than they have lost. */
const LEAD_OF_FLOOD = 65_536
/** A packet takes about three turns, so what an account brought before those was in nobody's way. */
const UNITS_IN_THE_WAY = 3 * BURST
/**
 * How a flood makes way: for how many turns after each packet of the others, and what it may do meanwhile for each of
 * their units, if that is more than a trickle. Small turns halve the throughput, so only a deep flood gets many.
 */
const WITHIN_BURST = { turns: 3, share: 0.25 }
const PAST_BURST = { turns: 16, share: 0 }
const MAX_TURNS_OWED = 256
/** Even a trickle keeps the disk busy, and the others wait for its write before their own. So a flood also rests. */
const REST_MS = 4
const MS_BETWEEN_RESTS = 8
const OTHERS_UNITS_BETWEEN_RESTS = 64

// These belong to the process, as the event loop does.
let allUnits = 0
/** Without the floods that are making way. The others would seem to outweigh them, and be held in their turn. */
const competing = { units: 0, packets: 0 }

const clamp = (value: number, least: number, most: number): number => Math.max(least, Math.min(value, most))

export const unitsOfAccounts = (): number => allUnits

/** For a packet that has come past no pacer. */
export function countUnpaced(): void {
  allUnits++
  competing.units++
  competing.packets++
}

/** Weighs one account's work against that of all the others, and says how much it may do in a turn. */
export class Standing {
  #allowance = BURST
  #isMakingWay = false
  /** What `competing` would be if nobody else had added to it in this turn. */
  #unitsIfAlone = competing.units
  #packetsIfAlone = competing.packets
  #spentAlone = 0
  #lead = 0
  #isFlooding = false
  #flood = WITHIN_BURST
  #turnsOwed = 0
  #restEndsAtMs = 0
  #othersSinceRest = 0

  get allowance(): number {
    return this.#allowance
  }

  count(cost: number): void {
    allUnits += cost
    if (this.#isMakingWay) return
    competing.units += cost
    competing.packets++
    this.#unitsIfAlone += cost
    this.#packetsIfAlone++
  }

  endTurn(spent: number): void {
    const [units, packets] = [competing.units - this.#unitsIfAlone, competing.packets - this.#packetsIfAlone]
    this.#unitsIfAlone = competing.units
    this.#packetsIfAlone = competing.packets
    this.#spentAlone += spent
    if (units > 0) this.#weighAgainst(units)

    if (!this.#isMakingWay) this.#flood = spent < BURST ? WITHIN_BURST : PAST_BURST
    const { turns, share } = this.#flood
    const isResting = this.#isMakingWay && this.#restsAfter(units)
    this.#turnsOwed = clamp(this.#turnsOwed - (isResting ? 0 : 1) + packets * turns, 0, MAX_TURNS_OWED)
    this.#isMakingWay = this.#isFlooding && this.#turnsOwed > 0
    if (!this.#isMakingWay) this.#allowance = BURST
    else this.#allowance = isResting ? 0 : clamp(units * share, TRICKLE, BURST)
  }

  #restsAfter(others: number): boolean {
    const nowMs = performance.now()
    if (nowMs < this.#restEndsAtMs) return true
    this.#othersSinceRest += others
    if (this.#othersSinceRest < OTHERS_UNITS_BETWEEN_RESTS || nowMs < this.#restEndsAtMs + MS_BETWEEN_RESTS)
      return false
    this.#othersSinceRest = 0
    this.#restEndsAtMs = nowMs + REST_MS
    return true
  }

  #weighAgainst(others: number): void {
    const lead = this.#lead + Math.min(this.#spentAlone, UNITS_IN_THE_WAY) * LEAD_SHARE - others
    const startsFlooding = !this.#isFlooding && lead > MAX_LEAD
    this.#lead = startsFlooding ? LEAD_OF_FLOOD : clamp(lead, 0, LEAD_OF_FLOOD)
    this.#isFlooding = startsFlooding || (this.#isFlooding && lead > 0)
    this.#spentAlone = 0
  }
}
