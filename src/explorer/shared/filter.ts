export const OUTCOMES = ['all', 'fulfilled', 'rejected'] as const

/** The connector applies it before it samples, and the page to the packets that it already has. */
export interface PacketFilter {
  readonly outcome: (typeof OUTCOMES)[number]
  /** Part of an account's id or of the destination, or the start of a reject code. */
  readonly search: string
}

export const MAX_SEARCH_LENGTH = 200

/** Takes the fields one by one, so that the packet path builds no object for a packet that is not shown. */
export function passes(
  { outcome, search }: PacketFilter,
  sourceId: string,
  nextHopId: string | undefined,
  destination: string,
  rejectCode: string | undefined,
): boolean {
  if (outcome !== 'all' && (outcome === 'fulfilled') !== (rejectCode === undefined)) return false
  return (
    search === '' ||
    sourceId.includes(search) ||
    destination.includes(search) ||
    nextHopId?.includes(search) === true ||
    rejectCode?.startsWith(search) === true
  )
}
