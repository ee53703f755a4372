import type { AccountInfo } from '../kit/account.js'
import type { Deadlines } from '../kit/deadlines.js'
import { describeError } from '../kit/errors.js'
import type { Logger } from '../kit/logger.js'
import { isPaced } from '../kit/pacer.js'
import type { Plugin } from '../kit/plugin.js'
import { Refusal } from '../kit/refusal.js'
import { Reject } from '../kit/reply.js'
import { countUnpaced } from '../kit/standing.js'
import { waitAtMost, waitUntil } from '../kit/waiting.js'
import type { Ledger } from '../ledger/ledger.js'
import type { Account } from './account.js'
import type { Accounts } from './accounts.js'
import type { Alerts } from './alerts.js'
import { amountFromText } from './buffer-middleware.js'
import type { Forwarder } from './forwarder.js'
import type { Gate } from './gate.js'
import { HostedPlugin } from './hosted-plugin.js'
import { type Elsewhere, Link } from './link.js'
import { composePipelines, type Handlers, type NamedMiddleware } from './middleware-stack.js'

const SETTLEMENT_TIMEOUT_MS = 10_000
const TEARDOWN_TIMEOUT_MS = 10_000

const LINK_REPLACED = new Refusal('T01', 'this link has been replaced.')

export interface AttachmentParts {
  readonly accounts: Accounts
  readonly alerts: Alerts
  readonly creditOnce: (account: Account, id: string, quantity: { amount: bigint; scale: number }) => Promise<void>
  readonly deadlines: Deadlines
  readonly elsewhere: (accountId: string) => Elsewhere | undefined
  readonly forwarder: Forwarder
  readonly gate: Gate
  readonly ledger: Ledger
  readonly middlewares: readonly NamedMiddleware[]
  readonly createLog: (component: string, confidential?: unknown) => Logger
}

/** The single steps that join an account to the packet path, and part it from that again. */
export class Attachments {
  constructor(private readonly parts: AttachmentParts) {}

  createLink(accountId: string, info: AccountInfo, plugin: Plugin): Link {
    const { accounts, createLog } = this.parts
    const link: Link = new Link(plugin, createLog(`account[${accountId}]`, info.options), {
      elsewhere: this.parts.elsewhere(accountId),
      onChange(isConnected) {
        const account = accounts.find(accountId)
        if (account?.link === link) accounts.emit('link', account, isConnected)
      },
      hasReusedPlugin: () => accounts.all().some((other) => other.link !== link && other.link.plugin === plugin),
    })
    return link
  }

  /** Opens the account's books, and builds pipelines for its options as they stand. */
  async compose(account: Account): Promise<Handlers> {
    const { accounts, alerts, createLog, deadlines, forwarder, ledger, middlewares } = this.parts
    const { id, info, counters } = account
    return composePipelines(
      middlewares,
      {
        account: { ...info, id },
        books: await ledger.openAccount(id, info),
        counters,
        deadlines,
        log: createLog(`account[${id}]`, info.options),
        ownAddress: () => accounts.ownAddress,
        raiseAlert: (triggeredBy, message) => alerts.raise(id, triggeredBy, message),
      },
      {
        incomingData: (prepare) => forwarder.handle(account, prepare),
        outgoingData:
          info.plugin instanceof HostedPlugin ? info.plugin.receive : (prepare) => account.link.send(prepare.bytes),
        outgoingMoney: (amount) => account.link.pay({ amount: amount.toString() }),
      },
    )
  }

  /** Lets what the account's plugin receives into its pipelines. */
  joinLink(account: Account): void {
    const { accounts, gate } = this.parts
    const { link } = account
    const isCounted = isPaced(link.plugin)
    link.attach(
      (bytes) => {
        if (!isCounted) countUnpaced()
        // A plugin that fails to let go of its sockets must not keep a revoked token working.
        return account.link === link
          ? gate.receive(account, bytes)
          : Promise.resolve(Reject.from(LINK_REPLACED, accounts.ownAddress).bytes)
      },
      async (text, source) => {
        const amount = amountFromText(text)
        if (source?.id === undefined) await account.handlers.incomingMoney(amount)
        else await this.parts.creditOnce(account, source.id, { amount, scale: source.scale ?? account.info.assetScale })
      },
    )
  }

  async closeLink(account: Account): Promise<void> {
    // Cutting a settlement off would leave its outcome unknown.
    await waitUntil(() => account.settlementsUnderWay === 0, SETTLEMENT_TIMEOUT_MS)
    await account.link.close()
  }

  async runStartup(account: Account): Promise<void> {
    if (account.hasStarted) return
    account.hasStarted = true
    await account.handlers.startup(undefined)
  }

  async runTeardown(account: Account): Promise<void> {
    if (!account.hasStarted) return
    account.hasStarted = false
    try {
      await waitAtMost(TEARDOWN_TIMEOUT_MS, Promise.resolve(account.handlers.teardown(undefined)))
    } catch (error) {
      this.parts
        .createLog(`account[${account.id}]`, account.info.options)
        .warn('a middleware failed in teardown. error=%s', describeError(error))
    }
  }
}
