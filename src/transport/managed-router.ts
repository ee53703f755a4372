import type { Socket } from 'node:net'
import { pause } from '../kit/waiting.js'
import { backoffMs } from '../kit/backoff.js'
import { describeError } from '../kit/errors.js'
import type { Logger } from '../kit/logger.js'
import { isOnionHost } from '../kit/onion.js'
import { InvalidOptionsError } from '../kit/options.js'
import type { Transport } from '../kit/transport.js'
import type { RouterBinary } from './binary.js'
import { DataFolder } from './data-folder.js'
import { RouterProcess } from './router-process.js'
import { SocksTransport } from './socks.js'
import { asCommand, isServiceSetting, type RouterSetting } from './torrc.js'

const FIRST_RESTART_MS = 500
const LONGEST_RESTART_MS = 30_000
/** A run that lasts this long wipes the count of failures. */
const STEADY_RUN_MS = 60_000
const CHECK_INTERVAL_MS = 1000

export interface RouterOptions {
  readonly binary: RouterBinary
  readonly dataDirectory: string | undefined
  /** Where it is to take SOCKS5 connections. By default it picks a port. */
  readonly socksUrl: string | undefined
  readonly settings: readonly RouterSetting[]
}

interface Run {
  readonly child: RouterProcess
  proxy?: SocksTransport
  hasJoined?: true
  hasPublished?: true
}

/** Keeps tor or anon running from `open` until `close`, and dials through it. */
export class ManagedRouter implements Transport {
  restarts = 0
  readonly #closing = new AbortController()
  #folder: DataFolder | undefined
  #run: Run | undefined
  #service: readonly RouterSetting[] | undefined
  #supervising: Promise<void> | undefined

  constructor(
    private readonly options: RouterOptions,
    private readonly log: Logger,
  ) {}

  get state(): 'down' | 'joining' | 'ready' {
    if (this.#run?.proxy === undefined) return 'down'
    return this.#run.hasJoined ? 'ready' : 'joining'
  }

  /** Whether a directory of the network has taken the service's descriptor from this run. */
  get hasPublished(): boolean {
    return this.#run?.hasPublished === true
  }

  connect(host: string, port: number, signal: AbortSignal): Promise<Socket> {
    const { kind } = this.options.binary
    // To each router the other's names are ordinary ones, which it would hand to an exit relay.
    if (isOnionHost(host) && /\.onion\.*$/i.test(host) !== (kind === 'tor'))
      return Promise.reject(new Error(`the address is on a network that ${kind} does not reach`))
    // While it is down, its port may be anybody's.
    return this.#run?.proxy?.connect(host, port, signal) ?? Promise.reject(new Error('the onion router is down'))
  }

  /** A first run that fails is a fault of the set-up. Later ones are tried again. */
  async open(): Promise<DataFolder> {
    const folder = (this.#folder = await DataFolder.open(this.options.dataDirectory))
    const run = await this.#launch(folder).catch((error: unknown) => {
      const message = `${this.options.binary.path} did not start: ${describeError(error)}`
      throw new InvalidOptionsError([{ path: ['transport', 'managed'], message }])
    })
    this.#supervising = this.#supervise(run, folder)
    return folder
  }

  /** Publishes a port that we already hold, in this run and in every later one. */
  async publish(folder: DataFolder, virtualPort: number, target: string): Promise<void> {
    this.#service = [
      ['HiddenServiceDir', folder.servicePath],
      ['HiddenServicePort', `${virtualPort} ${target}`],
      ...this.options.settings.filter(isServiceSetting),
    ]
    await this.#run?.child.ask(asCommand(this.#service))
  }

  async close(): Promise<void> {
    this.#closing.abort()
    await this.#run?.child.stop()
    await this.#supervising
    await this.#folder?.close()
  }

  async #launch(folder: DataFolder): Promise<Run> {
    const { binary, socksUrl, settings } = this.options
    const url = socksUrl === undefined ? undefined : new URL(socksUrl)
    const all: RouterSetting[] = [
      ['DataDirectory', folder.path],
      ['SocksPort', url === undefined ? '127.0.0.1:auto' : socksAddressOf(url)],
      ...settings.filter((setting) => !isServiceSetting(setting)),
    ]
    const onEvent = (event: string): void => {
      if (run.hasPublished || !event.startsWith('HS_DESC UPLOADED ')) return
      run.hasPublished = true
      this.log.info('the onion service is published.')
    }
    const child = new RouterProcess(binary, all, onEvent, this.log)
    const run: Run = (this.#run = { child })
    void child.ended.then(() => this.#run === run && (this.#run = undefined))

    try {
      const address = /"([^"]+)"/.exec(await child.ask('GETINFO net/listeners/socks'))?.[1]
      if (address === undefined) throw new Error('it opened no SOCKS5 port.')
      await child.ask('SETEVENTS HS_DESC')
      if (this.#service !== undefined) await child.ask(asCommand(this.#service))
      run.proxy = new SocksTransport(`socks5h://${address}`, this.log)
      this.log.info('started the onion router. binary=%s pid=%d socks=%s', binary.path, child.pid, address)
      return run
    } catch (error) {
      await child.stop()
      throw error
    }
  }

  async #supervise(first: Run, folder: DataFolder): Promise<void> {
    const { signal } = this.#closing
    const isClosing = (): boolean => signal.aborted
    let starting = Promise.resolve(first)
    for (let failures = 1; ; failures++) {
      const startedAtMs = performance.now()
      const cause = await starting.then((run) => this.#watch(run)).catch(describeError)
      if (isClosing()) return

      if (performance.now() - startedAtMs >= STEADY_RUN_MS) failures = 1
      const delayMs = backoffMs(failures, FIRST_RESTART_MS, LONGEST_RESTART_MS)
      this.log.error('the onion router is down, and will be started again. delayMs=%d cause=%s', delayMs, cause)
      await pause(delayMs, signal)
      if (isClosing()) return
      this.restarts++
      starting = this.#launch(folder)
    }
  }

  /** Asks after its progress for as long as it lives, which also finds a router that hangs. Throws why it ended. */
  async #watch(run: Run): Promise<never> {
    try {
      for (;;) {
        const phase = await run.child.ask('GETINFO status/bootstrap-phase')
        if (!run.hasJoined && phase.includes(' PROGRESS=100 ')) {
          run.hasJoined = true
          this.log.info('the onion router has joined its network.')
        }
        await pause(CHECK_INTERVAL_MS, this.#closing.signal)
        this.#closing.signal.throwIfAborted()
      }
    } finally {
      await run.child.stop()
    }
  }
}

const socksAddressOf = ({ hostname, port }: URL): string =>
  `${hostname.toLowerCase() === 'localhost' ? '127.0.0.1' : hostname}:${port || 1080}`
