import { Counter, Gauge, Registry } from 'prom-client'
import type { Asset } from '../kit/account.js'
import type { Account } from './account.js'
import { REJECT_CODE_LABELS } from './counters.js'

type Labels = Record<string, string | number>

interface Labelled {
  accountId: string
  accountInfo: Asset
}

export const accountLabels = ({ accountId, accountInfo }: Labelled): Labels => ({
  account: accountId,
  asset: accountInfo.assetCode,
  scale: accountInfo.assetScale,
})

class AccountCounter extends Counter {
  increment(account: Labelled, labels: Labels, value = 1): void {
    this.inc({ ...labels, ...accountLabels(account) }, value)
  }
}

class AccountGauge extends Gauge {
  setValue(account: Labelled, labels: Labels, value: number): void {
    this.set({ ...labels, ...accountLabels(account) }, value)
  }
}

/** ilp-connector's metrics, under its names. Its middlewares get this object as `stats`. */
export class InheritedMetrics {
  readonly #registry = new Registry()

  readonly incomingDataPackets = this.#counter('incoming_ilp_packets', 'Packets from the account', ['result', 'code'])
  readonly incomingDataPacketValue = this.#counter('incoming_ilp_packet_value', 'Amount in packets from the account', [
    'result',
    'code',
  ])
  readonly outgoingDataPackets = this.#counter('outgoing_ilp_packets', 'Packets to the account', ['result', 'code'])
  readonly outgoingDataPacketValue = this.#counter('outgoing_ilp_packet_value', 'Amount in packets to the account', [
    'result',
    'code',
  ])
  readonly incomingMoney = this.#gauge('incoming_money', 'The latest settlement from the account', ['result'])
  readonly outgoingMoney = this.#gauge('outgoing_money', 'The latest settlement to the account', ['result'])
  readonly rateLimitedPackets = this.#counter('rate_limited_ilp_packets', 'Packets refused by the rate limit', [])
  readonly rateLimitedMoney = this.#counter('rate_limited_money', 'Settlements refused by a custom rate limit', [])
  readonly balance = this.#gauge('balance', 'What the counterparty owes the connector', [])

  /** `collect` runs before a metric is read, and is expected to call `absorb` for every account. */
  constructor(private readonly collect: () => void) {}

  getRegistry(): Registry {
    return this.#registry
  }

  getStatus(): Promise<unknown[]> {
    return this.#registry.getMetricsAsJSON()
  }

  /** Moves an account's plain counters into the metrics. */
  absorb({ id, info, counters }: Account, balance: bigint | undefined): void {
    const account = { accountId: id, accountInfo: info }
    const add = (counter: AccountCounter, labels: Labels, count: number): void => {
      if (count > 0) counter.increment(account, labels, count)
    }

    const incoming = counters.incoming.drain()
    const outgoing = counters.outgoing.drain()
    for (const result of ['fulfilled', 'rejected', 'failed'] as const) {
      add(this.incomingDataPackets, { result }, incoming.packets[result])
      add(this.incomingDataPacketValue, { result }, incoming.value[result])
      add(this.outgoingDataPacketValue, { result }, outgoing.value[result])
      if (result !== 'rejected') add(this.outgoingDataPackets, { result }, outgoing.packets[result])
    }
    for (const [code, count] of outgoing.rejectCodes ?? []) {
      add(this.outgoingDataPackets, { result: 'rejected', code }, count)
    }
    add(this.rateLimitedPackets, {}, counters.rateLimitedPackets)
    counters.rateLimitedPackets = 0

    for (const [result, amount] of Object.entries(counters.incoming.lastSettlement)) {
      this.incomingMoney.setValue(account, { result }, amount)
    }
    for (const [result, amount] of Object.entries(counters.outgoing.lastSettlement)) {
      this.outgoingMoney.setValue(account, { result }, amount)
    }
    if (balance !== undefined) this.balance.setValue(account, {}, Number(balance))
  }

  /** Drops a removed account's series, so that accounts that come and go do not pile up. */
  forget({ id, info }: Pick<Account, 'id' | 'info'>): void {
    const account = accountLabels({ accountId: id, accountInfo: info })
    for (const result of ['fulfilled', 'rejected', 'failed', 'succeeded']) {
      for (const metric of [
        this.incomingDataPackets,
        this.incomingDataPacketValue,
        this.outgoingDataPackets,
        this.outgoingDataPacketValue,
        this.incomingMoney,
        this.outgoingMoney,
      ]) {
        metric.remove({ result, ...account })
      }
    }
    for (const code of REJECT_CODE_LABELS) this.outgoingDataPackets.remove({ result: 'rejected', code, ...account })
    for (const metric of [this.rateLimitedPackets, this.rateLimitedMoney, this.balance]) metric.remove(account)
  }

  #counter(name: string, help: string, labelNames: string[]): AccountCounter {
    return new AccountCounter(this.#configuration(name, help, labelNames))
  }

  #gauge(name: string, help: string, labelNames: string[]): AccountGauge {
    return new AccountGauge(this.#configuration(name, help, labelNames))
  }

  #configuration(name: string, help: string, labelNames: string[]) {
    return {
      name: `ilp_connector_${name}`,
      help,
      labelNames: [...labelNames, 'account', 'asset', 'scale'],
      registers: [this.#registry],
      collect: () => this.collect(),
    }
  }
}
