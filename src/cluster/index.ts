import { isIPv6 } from 'node:net'
import type { Accounts } from '../core/accounts.js'
import type { Alerts } from '../core/alerts.js'
import type { Cluster, Duty, Topic } from '../core/cluster.js'
import { describeListenFault } from '../core/listening-ports.js'
import { pause, waitAtMost, waitUntil } from '../kit/waiting.js'
import type { Awaitable } from '../kit/awaitable.js'
import type { Deadlines } from '../kit/deadlines.js'
import { describeError } from '../kit/errors.js'
import { type AdminRoute, HttpError } from '../kit/http.js'
import type { Logger } from '../kit/logger.js'
import { InvalidOptionsError } from '../kit/options.js'
import type { RoundOutcome, SharedStore } from '../kit/shared-store.js'
import { storedSecret } from '../kit/stored-secret.js'
import { Turns } from '../kit/turns.js'
import type { Change } from '../ledger/records.js'
import type { SharedJournal } from '../ledger/shared/journal.js'
import { LEASE_MS } from '../ledger/shared/session.js'
import { Leadership, LEASES } from './leadership.js'
import { Mesh } from './mesh.js'
import { Relay } from './relay.js'
import { CutOff } from './wire.js'

const LEASE_CHECK_MS = 100
const CATCH_UP_MS = 2000
const RETRY_MS = 500

export interface ClusterOptions {
  readonly clusterHost?: string | undefined
  readonly clusterPort: number
}

export interface ClusterParts {
  readonly accounts: Accounts
  readonly alerts: Alerts
  readonly deadlines: Deadlines
  readonly journal: SharedJournal
  readonly store: SharedStore
}

type Listener = (id: string) => Awaitable<void>

/** The instances on a shared store. The database says who is alive and who leads; the mesh only carries messages. */
export class SharedCluster implements Cluster {
  readonly isShared = true
  readonly instanceId: string
  readonly fence: Change<void>
  readonly relay: Relay
  readonly #mesh: Mesh
  readonly #leadership: Leadership
  readonly #watchers: [prefix: string, listener: Listener][] = []
  readonly #turns = new Turns()
  readonly #acting = new Set<Promise<unknown>>()
  readonly #stopping = new AbortController()
  /** Changes wait for this, since their listeners are not ready before. */
  readonly #started: Promise<void>
  #markStarted!: () => void
  #instances = new Map<string, string>()
  #leaseTimer: NodeJS.Timeout | undefined

  readonly routes: AdminRoute[] = [{ method: 'GET', path: '/cluster', handle: (): object => this.#describe() }]

  constructor(
    private readonly options: ClusterOptions,
    private readonly parts: ClusterParts,
    private readonly log: Logger,
  ) {
    const { session, records, announcedPrefixes } = parts.journal
    this.instanceId = session.instanceId
    this.#mesh = new Mesh(this.instanceId, log)
    this.relay = new Relay(this.#mesh, parts.accounts, parts.deadlines)
    this.#leadership = new Leadership(session, records, log)
    this.fence = this.#leadership.fence
    this.#started = new Promise((resolve) => (this.#markStarted = resolve))
    announcedPrefixes.push(LEASES.prefix)
    session.on('round', (outcome) => this.#hear(outcome))
  }

  get isLeading(): boolean {
    return this.#leadership.isLeading
  }

  onLead(duty: Duty): void {
    this.#leadership.duties.push(duty)
  }

  isGone(instanceId: string): boolean {
    return this.parts.journal.session.canJudgeOthers && !this.#instances.has(instanceId)
  }

  watch(prefix: string, listener: Listener): void {
    this.parts.journal.announcedPrefixes.push(prefix)
    this.#watchers.push([prefix, listener])
  }

  atLeader<Request, Result>(
    topic: string,
    handler: (request: Request) => Awaitable<Result>,
  ): (request: Request) => Promise<Result> {
    const here = async (request: Request): Promise<[Result] | undefined> =>
      this.isLeading ? [await handler(request)] : undefined
    const there = async (request: Request): Promise<[Result] | undefined> =>
      (await this.#mesh.wireTo(this.#leadership.leaderId ?? '')?.ask(topic, request)) as [Result] | undefined
    this.#mesh.handlers.set(topic, here)

    return async (request) => {
      // Long enough for the lead to move.
      for (const giveUpAtMs = Date.now() + 2 * LEASE_MS; Date.now() < giveUpAtMs && !this.#stopping.signal.aborted;) {
        if (this.parts.journal.failure !== undefined)
          throw new HttpError(503, 'the store is failing; nothing was changed.')
        const answer = await (this.isLeading ? here(request) : there(request)).catch((error: unknown) => {
          throw error instanceof CutOff
            ? new HttpError(503, 'the leading instance went away, and may have acted on the request.')
            : error
        })
        if (answer !== undefined) return answer[0]
        await pause(LEASE_CHECK_MS, this.#stopping.signal)
      }
      throw new HttpError(503, 'the leading instance cannot be reached; nothing was changed.')
    }
  }

  share<Message>(name: string, { onMessage, greeting }: Topic<Message>): (message: Message) => void {
    this.#mesh.handlers.set(name, onMessage)
    this.#mesh.on('reach', (instanceId, isReached) => {
      if (isReached) for (const message of greeting()) this.#mesh.wireTo(instanceId)?.tell(name, message)
    })
    return (message) => this.#mesh.tellAll(name, message)
  }

  async catchUp(): Promise<void> {
    await waitAtMost(
      CATCH_UP_MS,
      this.parts.journal.stored().then(() => Promise.all(this.#acting)),
    )
  }

  health(): Record<string, string> {
    return { cluster: this.#mesh.problem ?? 'ok' }
  }

  async start(): Promise<void> {
    const { journal, store } = this.parts
    const { clusterHost, clusterPort } = this.options
    const host = clusterHost ?? store.localAddress ?? '127.0.0.1'
    const secret = await storedSecret(store, 'cluster')
    // An address that is given may be that of a router in front of us.
    const isLocalOnly = clusterHost === undefined || /^(127\.|localhost$|::1$)/.test(host)
    const port = await this.#mesh
      .listen(secret, isLocalOnly ? host : undefined, clusterPort)
      .catch((error: unknown) => {
        throw new InvalidOptionsError([{ path: ['clusterPort'], message: describeListenFault(clusterPort, error) }])
      })
    journal.session.note = `tls://${isIPv6(host) ? `[${host}]` : host}:${port}`
    this.log.info('joined the cluster. instanceId=%s address=%s', this.instanceId, journal.session.note)

    this.#markStarted()
    this.#leaseTimer = setInterval(() => journal.session.isLeased || this.#leadership.resign(), LEASE_CHECK_MS).unref()
    await this.catchUp()
    await this.#leadership.start(new Set(this.#instances.keys()))
    // So that the first packets find the links at the other instances.
    await waitUntil(
      () => [...this.#instances].every(([id, note]) => id === this.instanceId || note === '' || this.#mesh.wireTo(id)),
      RETRY_MS,
    )
  }

  drain(): void {
    this.relay.isLeaving = true
  }

  stop(): void {
    this.#stopping.abort()
    clearInterval(this.#leaseTimer)
    this.#leadership.stop()
  }

  /** Last, since a settlement that is under way may be waiting for its answer on either side of the mesh. */
  async close(): Promise<void> {
    await this.#mesh.close()
  }

  #hear({ instances, changes, hasForgotten }: RoundOutcome): void {
    if (this.#stopping.signal.aborted) return
    if (hasForgotten)
      this.parts.alerts.raise(
        '',
        '',
        'the database has lost writes that it had acknowledged. Compare the balances with your peers.',
      )
    this.#instances = new Map(instances)
    this.#mesh.update(instances)
    for (const [key, text] of changes) {
      if (key.startsWith(LEASES.prefix)) this.#leadership.hear(text)
      for (const [prefix, listener] of this.#watchers)
        if (key.startsWith(prefix)) this.#act(key, () => listener(key.slice(prefix.length)))
    }
    this.#leadership.consider(new Set(this.#instances.keys()))
  }

  /** A change is announced once, so a listener that cannot read it now has to try again. */
  #act(key: string, listen: () => Awaitable<void>): void {
    const { signal } = this.#stopping
    const acting = this.#turns.take(key, async () => {
      await this.#started
      for (let failures = 0; !signal.aborted; failures++) {
        try {
          await listen()
          return
        } catch (error) {
          if (failures === 0) this.log.warn('cannot take over a change yet. key=%s error=%s', key, describeError(error))
          await pause(RETRY_MS, signal)
        }
      }
    })
    this.#acting.add(acting)
    void acting.then(() => this.#acting.delete(acting))
  }

  #describe(): object {
    const instances = [...this.#instances].map(([id, address]) => ({
      id,
      address,
      isLeader: id === this.#leadership.leaderId,
      isReached: id === this.instanceId || this.#mesh.wireTo(id) !== undefined,
    }))
    return { instanceId: this.instanceId, instances }
  }
}
