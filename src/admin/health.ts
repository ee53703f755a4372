import type { Feature } from '../core/feature.js'
import type { Gate } from '../core/gate.js'
import type { Backend } from '../kit/backend.js'
import type { Ledger } from '../ledger/ledger.js'

export interface Health {
  readonly status: 'ok' | 'degraded' | 'unavailable'
  readonly checks: Record<string, string>
}

/** Anyone may read this, so it says which part is unwell and leaves the reason to the log. */
export function healthOf(gate: Gate, ledger: Ledger, backend: Backend, features: readonly Feature[]): Health {
  const checks = {
    packets: gate.closedWith?.message ?? 'ok',
    store: ledger.failure === undefined ? 'ok' : 'the store is not taking writes.',
    rates: (backend.problems?.() ?? []).length === 0 ? 'ok' : 'some exchange rates are missing or too old.',
    ...Object.fromEntries(features.flatMap((feature) => Object.entries(feature.health?.() ?? {}))),
  }
  if (checks.packets !== 'ok' || checks.store !== 'ok') return { status: 'unavailable', checks }
  return { status: Object.values(checks).every((check) => check === 'ok') ? 'ok' : 'degraded', checks }
}
