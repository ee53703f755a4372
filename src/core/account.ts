import { ACCOUNT_DEFAULTS, type AccountInfo } from '../kit/account.js'
import { Refusal } from '../kit/refusal.js'
import { Counters } from './counters.js'
import { HostedPlugin } from './hosted-plugin.js'
import type { Link } from './link.js'
import type { Handlers } from './middleware-stack.js'

const NOT_READY = new Refusal('T01', 'the account is not ready.')

const refuseMoney = (): never => {
  throw NOT_READY.toError()
}

const UNATTACHED: Handlers = {
  startup: () => undefined,
  teardown: () => undefined,
  incomingData: () => NOT_READY,
  outgoingData: () => NOT_READY,
  incomingMoney: refuseMoney,
  creditedMoney: () => undefined,
  outgoingMoney: refuseMoney,
}

/** One counterparty: its options, its link and its pipelines. */
export class Account {
  readonly counters = new Counters()
  info!: AccountInfo
  maxPacketsInFlight!: number
  /** Equal for accounts that count in the same unit. */
  assetKey!: string
  handlers = UNATTACHED
  hasStarted = false
  isClosing = false
  packetsInFlight = 0
  bytesInFlight = 0
  settlementsUnderWay = 0

  constructor(
    readonly id: string,
    info: AccountInfo,
    public link: Link,
  ) {
    this.setInfo(info)
  }

  get isHosted(): boolean {
    return this.info.plugin instanceof HostedPlugin
  }

  /** A plugin given as an object is shown by its class, since its fields hold its secrets. */
  get pluginName(): string {
    const { plugin } = this.info
    return typeof plugin === 'string' ? plugin : ((Object(plugin.constructor) as { name?: string }).name ?? 'Object')
  }

  /** What the admin API shows. The plugin's options stay out of it, as they hold its secrets. */
  describe(): object {
    return {
      info: { ...this.info, plugin: this.pluginName, options: undefined },
      connected: this.link.isConnected(),
      adminInfo: typeof this.link.plugin.getAdminInfo === 'function',
    }
  }

  setInfo(info: AccountInfo): void {
    this.info = info
    this.maxPacketsInFlight = info.maxPacketsInFlight ?? ACCOUNT_DEFAULTS.maxPacketsInFlight
    this.assetKey = `${info.assetScale}:${info.assetCode}`
  }
}
