import { ACCOUNT_DEFAULTS, type AccountInfo } from '../kit/account.js'
import { Refusal } from '../kit/refusal.js'
import { Counters } from './counters.js'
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
  outgoingMoney: refuseMoney,
}

/** One counterparty: its options, its link and its pipelines. */
export class Account {
  readonly counters = new Counters()
  readonly maxPacketsInFlight: number
  /** Equal for accounts that count in the same unit. */
  readonly assetKey: string
  handlers = UNATTACHED
  hasStarted = false
  isClosing = false
  packetsInFlight = 0
  bytesInFlight = 0
  settlementsUnderWay = 0

  constructor(
    readonly id: string,
    readonly info: AccountInfo,
    readonly link: Link,
  ) {
    this.maxPacketsInFlight = info.maxPacketsInFlight ?? ACCOUNT_DEFAULTS.maxPacketsInFlight
    this.assetKey = `${info.assetScale}:${info.assetCode}`
  }
}
