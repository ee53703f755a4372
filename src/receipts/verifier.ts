import { setTimeout as sleep } from 'node:timers/promises'
import LevelDbStore from '../../stores/leveldb/index.js'
import RedisStore from '../../stores/redis/index.js'
import { describeError } from '../kit/errors.js'
import { GuestQueue } from '../kit/guest-queue.js'
import { HttpError } from '../kit/http.js'
import type { Logger } from '../kit/logger.js'
import { once } from '../kit/once.js'
import { parseOptions } from '../kit/options.js'
import { Port, type PortHandlers } from '../kit/port.js'
import type { Store } from '../kit/store.js'
import { storedSecret } from '../kit/stored-secret.js'
import { TokenBucket } from '../kit/token-bucket.js'
import { DIRECT } from '../kit/transport.js'
import { type Credit, Credits } from './credits.js'
import { OPTIONS, type ReceiptVerifierOptions, type Settings } from './options.js'
import { authenticate, createNonce, secretFor } from './receipt.js'
import { Receivers } from './receivers.js'
import { createRequestListener } from './routes.js'
import { Workload } from './workload.js'

const REDIS_PREFIX = 'switchyard-receipts:'
const SWEEP_INTERVAL_MS = 10_000
const BURST_SECONDS = 10n
const MAX_REQUESTS_UNDER_WAY = 1024
/** For sockets whose first request is still incomplete. */
const STRANGER_LIMITS = { authTimeout: 10_000, maxUnauthenticated: 1024 }

const ignore = (): void => undefined
const WARNINGS_ONLY: Logger = { error: console.error, warn: console.warn, info: ignore, debug: ignore, trace: ignore }

function createStore({ redisUri, storePath }: Settings, log: Logger): Store {
  return redisUri === undefined
    ? new LevelDbStore({ path: storePath })
    : new RedisStore({ url: redisUri, prefix: REDIS_PREFIX }, { log })
}

/** Hands receivers the secrets for STREAM receipts, and credits what those receipts prove, once. */
export class ReceiptVerifier {
  readonly #credits: Credits
  readonly #receivers: Receivers
  readonly #newConnections: TokenBucket
  // Apart, so that slow receivers cannot hold up verifying.
  readonly #queries = new Workload(MAX_REQUESTS_UNDER_WAY)
  readonly #verifications = new Workload(MAX_REQUESTS_UNDER_WAY)
  readonly #ports: Port[] = []
  readonly #closing = new AbortController()
  readonly #sweeping: Promise<void>
  readonly #seed: Buffer
  readonly #store: Store
  readonly #ttlMs: number
  readonly #log: Logger

  /** Opens the store, which `close` closes. Faults in the options throw `InvalidOptionsError`. */
  static async open(options: ReceiptVerifierOptions = {}): Promise<ReceiptVerifier> {
    const settings = parseOptions(OPTIONS, options)
    const { log = WARNINGS_ONLY, store = createStore(settings, log) } = settings
    await store.open?.()
    try {
      return new ReceiptVerifier(settings, store, settings.seed ?? (await storedSecret(store, 'receipt-seed')), log)
    } catch (error) {
      await store.close?.()
      throw error
    }
  }

  private constructor(settings: Settings, store: Store, seed: Buffer, log: Logger) {
    const { allowPrivateUrls, transport = DIRECT } = settings
    const rate = BigInt(settings.queriesPerSecond)
    this.#seed = seed
    this.#store = store
    this.#log = log
    this.#ttlMs = settings.ttlSeconds * 1000
    this.#credits = new Credits(store)
    this.#receivers = new Receivers(settings.spspEndpointsUrl, { allowPrivateUrls, transport })
    this.#newConnections = new TokenBucket(rate, 1000, rate * BURST_SECONDS)
    this.#sweeping = this.#sweepUntilClosed()
  }

  /** Queries a receiver with a fresh nonce and secret, and gives its SPSP reply. Refusals throw `HttpError`. */
  query(receiver: string, webMonetizationId?: string): Promise<Record<string, unknown>> {
    return this.#whileOpen(this.#queries, async () => {
      const payee = await this.#receivers.find(receiver)
      const nonce = createNonce(Date.now() + this.#ttlMs)
      const reply = await this.#receivers.query(payee, {
        'receipt-nonce': nonce.toString('base64'),
        'receipt-secret': secretFor(this.#seed, nonce).toString('base64'),
        ...(webMonetizationId !== undefined && { 'web-monetization-id': webMonetizationId }),
      })
      // Records come at a bounded rate and live a bounded time, which bounds the store.
      if (!this.#newConnections.take(1n)) throw new HttpError(429, 'there are too many queries.')
      await this.#credits.add(nonce, payee)
      return reply
    })
  }

  /** Credits what the receipt adds to the earlier ones of its stream. Refusals throw `HttpError`. */
  verify(receipt: Buffer | string): Promise<Credit> {
    return this.#whileOpen(this.#verifications, () => this.#credits.credit(authenticate(receipt, this.#seed)))
  }

  /** Serves `query` and `verify` over HTTP, on every interface unless a host is given. Gives the URL. */
  async listen(port: number, host?: string): Promise<string> {
    if (this.#closing.signal.aborted) throw new Error('the verifier is closed.')
    const serve = createRequestListener(this, this.#log)
    const guests = new GuestQueue()
    const handlers: PortHandlers = {
      request: (request, response, welcome) =>
        guests.serve(request, response, () => serve(request.once('end', welcome), response)),
    }
    const listener = new Port({ port, host, ...STRANGER_LIMITS }, handlers, this.#log)
    this.#ports.push(listener)
    return listener.open()
  }

  /** Answers the requests that are under way first: a credit that is stored but never reported is lost. */
  readonly close: () => Promise<void> = once(async () => {
    this.#closing.abort()
    const finished = Promise.all([this.#queries.finished(), this.#verifications.finished(), this.#sweeping])
    await Promise.all([finished, ...this.#ports.map((port) => port.close(finished))])
    this.#receivers.close()
    await this.#store.close?.()
  })

  #whileOpen<Result>(workload: Workload, work: () => Promise<Result>): Promise<Result> {
    return this.#closing.signal.aborted
      ? Promise.reject(new HttpError(503, 'the verifier is closed.'))
      : workload.run(work)
  }

  async #sweepUntilClosed(): Promise<void> {
    const { signal } = this.#closing
    while (!signal.aborted) {
      await this.#credits.sweep(signal).catch((error: unknown) => {
        this.#log.warn('cannot sweep expired records. error=%s', describeError(error))
      })
      await sleep(Math.min(this.#ttlMs, SWEEP_INTERVAL_MS), undefined, { signal, ref: false }).catch(ignore)
    }
  }
}
