import { randomBytes } from 'node:crypto'
import { setTimeout as sleep } from 'node:timers/promises'
import { isDeepStrictEqual } from 'node:util'
import { CCP_CONTROL_DESTINATION, CCP_UPDATE_DESTINATION, Mode, serializeCcpResponse } from 'ilp-protocol-ccp'
import type { Account } from '../core/account.js'
import type { Accounts } from '../core/accounts.js'
import type { Alerts } from '../core/alerts.js'
import type { Cluster } from '../core/cluster.js'
import type { PeerProtocols } from '../core/peer-protocols.js'
import type { Deadlines } from '../kit/deadlines.js'
import type { Logger } from '../kit/logger.js'
import type { Prepare } from '../kit/prepare.js'
import { PACKET_EXPIRED, Refusal } from '../kit/refusal.js'
import { parseReply, type Reply } from '../kit/reply.js'
import type { CcpOptions, Channel } from '../routing/ccp/channel.js'
import { NO_TABLE, readControl, readUpdate } from '../routing/ccp/messages.js'
import { CcpReceiver } from '../routing/ccp/receiver.js'
import { CcpSender } from '../routing/ccp/sender.js'
import { REST_MS } from '../routing/chores.js'
import type { Route } from '../routing/route.js'
import type { Router } from '../routing/router.js'
import { Audience } from './audience.js'
import { Mirror } from './mirror.js'

const LARGE_UPDATE_BYTES = 16_384
const SHORTEST_REPLY_TIMEOUT_MS = 1000
const LONGEST_REPLY_TIMEOUT_MS = 10_000

const REQUEST_FOR_ALL = { mode: Mode.MODE_SYNC, lastKnownRoutingTableId: NO_TABLE, lastKnownEpoch: 0, features: [] }
const ACKNOWLEDGED = parseReply(serializeCcpResponse())
const MALFORMED = new Refusal('F01', 'the CCP message does not match its own counts and lengths.')
const EXPIRED = new Refusal('F00', 'the CCP message has expired.')

export interface PeeringOptions extends CcpOptions {
  readonly routeBroadcastEnabled: boolean
  readonly routingSecret: string
}

export interface PeeringParts {
  readonly accounts: Accounts
  readonly alerts: Alerts
  readonly cluster: Cluster
  readonly deadlines: Deadlines
  readonly peerProtocols: PeerProtocols
  readonly router: Router
}

interface Peer {
  readonly account: Account
  /** The options that decide what is exchanged. */
  readonly terms: unknown[]
  readonly sender: CcpSender | undefined
  readonly receiver: CcpReceiver | undefined
}

/** The accounts that we exchange routes with. Each goes at its own pace, so a dead one delays no other. */
export class Peers {
  readonly #peers = new Map<string, Peer>()
  readonly #secret: Buffer
  readonly #mirror: Mirror | undefined
  readonly #audience: Audience | undefined

  constructor(
    private readonly options: PeeringOptions,
    private readonly parts: PeeringParts,
    private readonly createLog: (component: string) => Logger,
  ) {
    this.#secret = options.routingSecret === '' ? randomBytes(32) : Buffer.from(options.routingSecret, 'base64')
    const { accounts, cluster, peerProtocols, router } = parts
    peerProtocols.registerAtLeader(CCP_CONTROL_DESTINATION, (source, prepare) => this.#handleControl(source, prepare))
    peerProtocols.registerAtLeader(CCP_UPDATE_DESTINATION, (source, prepare) => this.#handleUpdate(source, prepare))
    const learned = (): [string, Iterable<Route>][] =>
      [...this.#peers].map(([id, { receiver }]) => [id, receiver?.routes() ?? []])
    this.#mirror = cluster.isShared ? new Mirror(cluster, accounts, router, learned) : undefined
    this.#audience = cluster.isShared ? new Audience(cluster, accounts) : undefined
  }

  /** Starts on the account as its options now stand. If its terms have changed, both tables are exchanged anew. */
  add(account: Account): void {
    const { relation, sendRoutes = relation !== 'child', receiveRoutes = relation !== 'child' } = account.info
    const previous = this.#peers.get(account.id)
    const terms = [relation, sendRoutes, receiveRoutes, account.info.routePolicy]
    if (isDeepStrictEqual(terms, previous?.terms)) return
    previous?.receiver?.stop()
    if (!sendRoutes) previous?.sender?.stop()
    this.#peers.delete(account.id)
    if (!this.options.routeBroadcastEnabled || !(sendRoutes || receiveRoutes)) return

    const channel = this.#channelTo(account)
    const sender = sendRoutes ? (previous?.sender ?? new CcpSender(channel, this.#secret)) : undefined
    if (sender === previous?.sender) sender?.startAfresh()
    else if (this.#audience?.has(account.id)) sender?.handleControl(REQUEST_FOR_ALL)
    this.#peers.set(account.id, {
      account,
      terms,
      sender,
      receiver: receiveRoutes ? new CcpReceiver(channel) : undefined,
    })
    this.greet(account.id)
  }

  remove(accountId: string): void {
    const peer = this.#peers.get(accountId)
    this.#peers.delete(accountId)
    peer?.sender?.stop()
    peer?.receiver?.stop()
  }

  ids(): string[] {
    return [...this.#peers.keys()]
  }

  /** The link has come up, or we have got our address. */
  greet(accountId: string): void {
    const peer = this.#peers.get(accountId)
    peer?.receiver?.askForRoutes()
    peer?.sender?.resume()
  }

  /** The link has gone down, and the peer's routes with it. */
  lose(accountId: string): void {
    this.#peers.get(accountId)?.receiver?.forget()
  }

  sweep(): void {
    const { log } = this.parts.router
    if (log.renumberIfDue()) for (const { sender } of this.#peers.values()) sender?.startAfresh()

    let readByAllBefore = log.currentEpoch
    for (const { sender, receiver } of this.#peers.values()) {
      receiver?.sweep()
      readByAllBefore = Math.min(readByAllBefore, sender?.needsFromEpoch ?? Infinity)
    }
    log.compact(readByAllBefore)
  }

  status(): object {
    const connected = [...this.#peers].filter(([, { account }]) => account.link.isConnected())
    return Object.fromEntries(
      connected.map(([id, { sender, receiver }]) => [id, { send: sender?.status(), receive: receiver?.status() }]),
    )
  }

  #channelTo(account: Account): Channel {
    const { alerts, deadlines, router } = this.parts
    const timeoutMs = Math.max(
      SHORTEST_REPLY_TIMEOUT_MS,
      Math.min(this.options.routeBroadcastInterval, LONGEST_REPLY_TIMEOUT_MS),
    )
    return {
      accountId: account.id,
      options: this.options,
      router,
      observer: this.#mirror,
      log: this.createLog(`ccp[${account.id}]`),
      isReady: () => router.ownAddress !== '' && account.link.isInService(),
      send: async (packet) => deadlines.race(account.link.send(packet), Date.now() + timeoutMs, PACKET_EXPIRED),
      raiseAlert: (message) => alerts.raise(account.id, '', message),
    }
  }

  #handleControl({ id }: Account, { data, expiresAtMs }: Prepare): Reply {
    const peer = this.#peers.get(id)
    if (peer === undefined) return new Refusal('F00', 'cannot process route control messages from non-peers.')
    if (peer.sender === undefined) {
      return new Refusal('F00', 'rejecting route control message, we are configured not to send routes to you.')
    }
    if (expiresAtMs < Date.now()) return EXPIRED
    const control = readControl(data)
    if (control === undefined) return MALFORMED

    peer.sender.handleControl(control)
    this.#audience?.set(id, control.mode === Mode.MODE_SYNC)
    // A peer that knows nothing of us has probably restarted, and has forgotten our request too.
    if (control.lastKnownRoutingTableId === NO_TABLE && peer.receiver?.hasTable) peer.receiver.askForRoutes()
    return ACKNOWLEDGED
  }

  #handleUpdate({ id }: Account, { data, expiresAtMs }: Prepare): Reply | Promise<Reply> {
    const peer = this.#peers.get(id)
    if (peer === undefined) return new Refusal('F00', 'cannot process route update messages from non-peers.')
    if (peer.receiver === undefined) {
      return new Refusal('F00', 'rejecting route update, we are configured not to receive routes from you.')
    }
    if (expiresAtMs < Date.now()) return EXPIRED
    const update = readUpdate(data)
    if (update === undefined || update.toEpochIndex < update.fromEpochIndex) return MALFORMED

    peer.receiver.handleUpdate(update)
    return data.length < LARGE_UPDATE_BYTES ? ACKNOWLEDGED : sleep(REST_MS, ACKNOWLEDGED)
  }
}
