// What the connector tells the page. Amounts are strings of smallest units, so that no digit is lost.

export interface Unit {
  readonly assetCode: string
  readonly assetScale: number
}

export interface Leg extends Unit {
  readonly accountId: string
  readonly amount: string
}

export interface SeenPacket {
  readonly atMs: number
  readonly destination: string
  readonly from: Leg
  /** Absent if the packet ended before the next hop's pipeline. */
  readonly to?: Leg | undefined
  readonly durationMs: number
  /** Absent if the packet was fulfilled. */
  readonly reject?: { readonly code: string; readonly triggeredBy: string; readonly message: string } | undefined
}

/** Counts of every packet in one tick, sampled or not. */
export interface Totals {
  readonly fulfilled: number
  readonly rejects: readonly (readonly [code: string, count: number])[]
  readonly latencies: readonly (readonly [bucket: number, count: number])[]
}

/** Packets per second from an account, and to it. */
export interface Flow {
  readonly incoming: number
  readonly outgoing: number
}

export interface Neighbour extends Flow {
  readonly id: string
  readonly relation: string
  readonly assetCode: string
  readonly isConnected: boolean
}

export interface Surroundings {
  readonly neighbours: readonly Neighbour[]
  /** The accounts that the picture has no room for. */
  readonly others: Flow & { readonly count: number; readonly disconnected: number }
}

export interface Tick {
  readonly atMs: number
  readonly elapsedMs: number
  readonly address: string
  readonly routeCount: number
  readonly totals: Totals
  readonly surroundings: Surroundings
  /** How many packets passed the watcher's filter. `packets` is a sample of them, oldest first. */
  readonly matched: number
  readonly packets: readonly SeenPacket[]
}

export interface AccountRow extends Unit {
  readonly id: string
  readonly relation: string
  readonly isConnected: boolean
  /** Absent while the `balance` middleware is disabled. */
  readonly books?: Books | undefined
}

export interface Books {
  readonly balance: string
  readonly minimum: string
  readonly maximum: string
  readonly settleThreshold?: string | undefined
  readonly pendingIncoming: string
  readonly pendingOutgoing: string
  readonly pendingSettlement: string
  /** From 0 to 1: how much of the nearer limit is used, counting holds. Absent without limits. */
  readonly usage?: number | undefined
}

export interface AccountPage {
  readonly total: number
  readonly accounts: readonly AccountRow[]
}

/** An entry of an account's history. */
export interface Entry extends Leg {
  readonly sequence: number
  readonly at: string
  readonly type: 'settlement' | 'adjustment' | 'exchange'
  readonly balance: string
  readonly direction?: string
  readonly outcome?: string
  readonly resolvedBy?: string
  readonly note?: string
}

export interface AlertPage {
  readonly total: number
  readonly alerts: readonly {
    readonly id: number
    readonly accountId: string
    readonly triggeredBy: string
    readonly message: string
    readonly count: number
    readonly updatedAt: string
  }[]
}
