import { isIP } from 'node:net'
import { unescape } from 'node:querystring'
import type { Redis, RedisOptions } from 'ioredis'
import { backoffMs, describeError, loadOptional, type Logger } from '../../src/kit/index.js'

const CONNECT_TIMEOUT_MS = 5000
const FIRST_RETRY_MS = 50
const LONGEST_RETRY_MS = 2000

export type Argument = string | number | Buffer

export function isRedisUrl(text: string): boolean {
  return /^rediss?:\/\/[^/?#]+(\/\d*)?$/.test(text) && URL.canParse(text)
}

const loadDriver = async (): Promise<typeof Redis> =>
  (await loadOptional('the redis store', 'ioredis', () => import('ioredis'))).default.default

type Address = Pick<RedisOptions, 'host' | 'port' | 'username' | 'password' | 'db' | 'tls'>

function addressOptions({ protocol, hostname, port, username, password, pathname }: URL): Address {
  const host = hostname.replace(/^\[(.*)\]$/, '$1')
  return {
    host,
    port: Number(port) || 6379,
    username: unescape(username),
    password: unescape(password),
    db: Number(pathname.slice(1)),
    ...(protocol === 'rediss:' && { tls: isIP(host) === 0 ? { servername: host } : {} }),
  }
}

/** A connection that comes back by itself, and sends each command at most once. Its errors hold no password. */
export class Connection {
  /** The URL without its credentials. */
  readonly place: string
  readonly #url: URL
  #client: Redis | undefined

  constructor(
    url: string,
    private readonly log: Logger,
  ) {
    this.#url = new URL(url)
    this.place = `${this.#url.protocol}//${this.#url.host}${this.#url.pathname}`
  }

  get localAddress(): string | undefined {
    return this.#client?.stream.localAddress
  }

  /** A server that owes a reply and is silent for `silenceLimitMs` counts as gone. */
  async open(silenceLimitMs: number): Promise<void> {
    const Driver = await loadDriver()
    const client = new Driver({
      ...addressOptions(this.#url),
      lazyConnect: true,
      protocol: 2,
      connectTimeout: CONNECT_TIMEOUT_MS,
      socketTimeout: silenceLimitMs,
      retryStrategy: (failures) => backoffMs(failures, FIRST_RETRY_MS, LONGEST_RETRY_MS),
      // After a failover, the name may lead to the new primary.
      reconnectOnError: ({ message }) => message.includes('READONLY'),
      // A batch whose reply was lost may have been applied. Sent again, it would fail its own preconditions.
      autoResendUnfulfilledCommands: false,
      enableOfflineQueue: false,
      maxRetriesPerRequest: 0,
    })

    // The driver says why only in an event, and carries on in database 0 if it cannot select ours.
    let failure: unknown
    const noteFailure = (error: unknown): void => void (failure ??= error)
    await client.on('error', noteFailure).connect().catch(noteFailure)
    if (failure !== undefined) {
      client.disconnect()
      throw new Error(`cannot connect to Redis at ${this.place}: ${this.#describe(failure)}`)
    }
    this.#client = client
    this.#logOutages(client)
  }

  async send(command: string, parameters: Argument[]): Promise<unknown> {
    const client = this.#client
    if (client === undefined) throw new Error('the store is closed.')
    if (client.status !== 'ready') throw new Error(`Redis at ${this.place} is not connected.`)
    try {
      return await client.call(command, parameters)
    } catch (error) {
      const isCutOff = error instanceof Error && error.name === 'MaxRetriesPerRequestError'
      // The driver's error carries the command's arguments, which may be secrets.
      // eslint-disable-next-line preserve-caught-error
      throw new Error(`Redis at ${this.place}: ${isCutOff ? 'the connection was lost.' : this.#describe(error)}`)
    }
  }

  /** Waits for the replies that are due. */
  async close(): Promise<void> {
    const client = this.#client
    this.#client = undefined
    await client?.quit().catch(() => client.disconnect())
  }

  #logOutages(client: Redis): void {
    let isDown = false
    client.on('error', (error) => this.log.debug('the connection to Redis failed. error=%s', this.#describe(error)))
    client.on('reconnecting', () => {
      if (!isDown) this.log.warn('lost the connection to Redis; reconnecting. url=%s', this.place)
      isDown = true
    })
    client.on('ready', () => {
      this.log.info('connected to Redis again. url=%s', this.place)
      isDown = false
    })
  }

  /** Redis repeats the arguments of a command that it does not know, and that may be `AUTH`. */
  #describe(error: unknown): string {
    return describeError(error).replace(/, with args beginning with.*/s, '')
  }
}
