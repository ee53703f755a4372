import type { Feature } from '../core/feature.js'
import type { Gate } from '../core/gate.js'
import type { Backend } from '../kit/backend.js'
import type { Ledger } from '../ledger/ledger.js'

export interface Health {
  readonly status: 'ok' | 'degraded' | 'unavailable'
  readonly checks: Record<string, string>
}

const WITHHELD = 'not ok; the admin API says why.'

export const statusOf = ({ status }: Health): number => (status === 'unavailable' ? 503 : 200)

/** Anyone may learn which part is unwell. A feature's reason may name an address or quote a server, so is not for all. */
export function healthOf(
  { gate, ledger, backend }: { gate: Gate; ledger: Ledger; backend: Backend },
  features: readonly Feature[],
  withReasons: boolean,
): Health {
  const ofFeatures = features
    .flatMap((feature) => Object.entries(feature.health?.() ?? {}))
    .map(([name, check]): [string, string] => [name, withReasons || check === 'ok' ? check : WITHHELD])
  const checks = {
    packets: gate.closedWith?.message ?? 'ok',
    store: ledger.failure === undefined ? 'ok' : 'the store is not taking writes.',
    rates: (backend.problems?.() ?? []).length === 0 ? 'ok' : 'some exchange rates are missing or too old.',
    ...Object.fromEntries(ofFeatures),
  }
  if (checks.packets !== 'ok' || checks.store !== 'ok') return { status: 'unavailable', checks }
  return { status: Object.values(checks).every((check) => check === 'ok') ? 'ok' : 'degraded', checks }
}
