/** IL-RFC 27's codes. */
const MEANINGS = new Map(
  Object.entries({
    F00: 'Bad request',
    F01: 'Invalid packet',
    F02: 'Unreachable',
    F03: 'Invalid amount',
    F04: 'Insufficient destination amount',
    F05: 'Wrong condition',
    F06: 'Unexpected payment',
    F07: 'Cannot receive',
    F08: 'Amount too large',
    F99: 'Application error',
    T00: 'Internal error',
    T01: 'Peer unreachable',
    T02: 'Peer busy',
    T03: 'Connector busy',
    T04: 'Insufficient liquidity',
    T05: 'Rate limited',
    T99: 'Application error',
    R00: 'Timed out',
    R01: 'Insufficient source amount',
    R02: 'Insufficient timeout',
    R99: 'Application error',
  }),
)

export const meaningOf = (code: string): string => MEANINGS.get(code) ?? 'Unknown code'
