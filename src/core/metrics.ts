import { collectDefaultMetrics, Gauge, type Metric, register as globalRegistry, Registry } from 'prom-client'
import type { Ledger } from '../ledger/ledger.js'
import { trialBalance } from '../ledger/trial-balance.js'
import type { Accounts } from './accounts.js'
import { LATENCY_BOUNDS_MS } from './counters.js'
import { accountLabels, InheritedMetrics } from './inherited-metrics.js'

export type Sample = readonly [labels: Record<string, string | number>, value: number]

const LEDGER_GAUGES = [
  ['receivable', 'owedToUs', 'What counterparties owe the connector'],
  ['payable', 'owedByUs', 'What the connector owes counterparties'],
  ['position', 'position', 'What spread and exchange have gained the connector'],
  ['settled', 'settled', 'Settlements paid less settlements received'],
  ['adjusted', 'adjusted', 'The sum of manual adjustments'],
  ['imbalance', 'total', 'The trial balance, which is zero unless the books are broken'],
] as const

/** Everything that Prometheus can scrape. Nothing here runs until it does. */
export class Metrics {
  readonly inherited = new InheritedMetrics(() => this.#absorbCounters())
  readonly contentType = globalRegistry.contentType
  readonly #registry = new Registry()
  #isAbsorbed = false

  constructor(
    private readonly accounts: Accounts,
    private readonly ledger: Ledger | undefined,
  ) {
    this.#addLatencyHistogram('incoming', 'Time from taking a packet from the account to its outcome')
    this.#addLatencyHistogram('outgoing', 'Time that the account takes to answer a packet')
    this.addGauge('account_connected', "Whether the account's link is up", ['account'], () =>
      accounts.all().map(({ id, link }) => [{ account: id }, link.isConnected() ? 1 : 0]),
    )
    this.addGauge('packets_in_flight', 'Packets from the account that await an answer', ['account'], () =>
      accounts.all().map(({ id, packetsInFlight }) => [{ account: id }, packetsInFlight]),
    )
    if (ledger !== undefined) this.#addLedgerGauges(ledger)
  }

  addGauge(name: string, help: string, labelNames: string[], read: () => Iterable<Sample>): void {
    new Gauge({
      name: `ilp_connector_${name}`,
      help,
      labelNames,
      registers: [this.#registry],
      collect() {
        this.reset()
        for (const [labels, value] of read()) this.set(labels, value)
      },
    })
  }

  addProcessMetrics(): void {
    collectDefaultMetrics({ register: this.#registry })
    // A gauge with a counter's name, which `nodejs_active_resources` repeats by type.
    this.#registry.removeSingleMetric('nodejs_active_resources_total')
  }

  /** Includes what extensions have put in prom-client's global registry, as ilp-connector does. */
  scrape(): Promise<string> {
    const merged = new Registry()
    for (const registry of [this.inherited.getRegistry(), this.#registry, globalRegistry]) {
      for (const metric of registry.getMetricsAsArray()) {
        if (merged.getSingleMetric(metric.name) === undefined) merged.registerMetric(metric as unknown as Metric)
      }
    }
    return merged.metrics()
  }

  #addLedgerGauges(ledger: Ledger): void {
    this.addGauge('store_failing', 'Whether the store is refusing writes', [], () => [
      [{}, ledger.failure === undefined ? 0 : 1],
    ])
    for (const [name, field, help] of LEDGER_GAUGES) {
      this.addGauge(`ledger_${name}`, help, ['asset', 'scale'], () =>
        [...trialBalance(ledger)].map(([asset, totals]) => [
          { asset, scale: totals.assetScale },
          Number(totals[field]),
        ]),
      )
    }
  }

  #absorbCounters(): void {
    // Each metric asks in turn within one scrape; once is enough.
    if (this.#isAbsorbed) return
    this.#isAbsorbed = true
    queueMicrotask(() => (this.#isAbsorbed = false))
    for (const account of this.accounts.all())
      this.inherited.absorb(account, this.ledger?.statement(account.id)?.balance)
  }

  /** prom-client's `Histogram` takes one observation at a time, so this hands the registry finished buckets. */
  #addLatencyHistogram(direction: 'incoming' | 'outgoing', help: string): void {
    const name = `ilp_connector_${direction}_ilp_packet_duration_seconds`
    const samples = (): object[] =>
      this.accounts.all().flatMap(({ id, info, counters }) => {
        const { latencyCounts, latencySumMs } = counters[direction]
        if (latencyCounts === undefined) return []

        const labels = accountLabels({ accountId: id, accountInfo: info })
        let total = 0
        const buckets = Array.from(latencyCounts, (count, index) => {
          const boundMs = LATENCY_BOUNDS_MS[index]
          const le = boundMs === undefined ? '+Inf' : boundMs / 1000
          return { metricName: `${name}_bucket`, labels: { le, ...labels }, value: (total += count) }
        })
        return [
          ...buckets,
          { metricName: `${name}_sum`, labels, value: latencySumMs / 1000 },
          { metricName: `${name}_count`, labels, value: total },
        ]
      })

    const description = { name, help, type: 'histogram', aggregator: 'sum' }
    const histogram = { ...description, get: () => Promise.resolve({ ...description, values: samples() }) }
    this.#registry.registerMetric(histogram as unknown as Metric)
  }
}
