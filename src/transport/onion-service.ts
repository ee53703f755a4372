import { describeError } from '../kit/errors.js'
import type { Logger } from '../kit/logger.js'
import { InvalidOptionsError } from '../kit/options.js'
import type { DataFolder } from './data-folder.js'
import type { ManagedRouter } from './managed-router.js'
import type { HiddenServiceOptions } from './options.js'

/** The onion address of the public listener. With a router of the operator's own, it is the configured one. */
export class OnionService {
  readonly #virtualPort: number
  readonly #scheme: string
  #hostname: string | undefined

  constructor(
    private readonly options: HiddenServiceOptions,
    hasTls: boolean,
    private readonly log: Logger,
  ) {
    this.#hostname = options.hostname
    this.#scheme = hasTls ? 'https' : 'http'
    this.#virtualPort = options.virtualPort ?? (hasTls ? 443 : 80)
  }

  get url(): string | undefined {
    return this.#hostname && new URL(`${this.#scheme}://${this.#hostname}:${this.#virtualPort}`).origin
  }

  describe(): object {
    const { hostname: configuredHostname } = this.options
    return {
      hostname: this.#hostname,
      virtualPort: this.#virtualPort,
      url: this.url,
      ...(configuredHostname !== this.#hostname && { configuredHostname }),
    }
  }

  /** Takes up the address of an earlier run, for the work that resumes before the listener opens. */
  async recall(folder: DataFolder): Promise<void> {
    this.#hostname = await folder.hostname()
    if (!folder.isTemporary) return
    this.log.warn(
      'the onion address will be lost when this process ends. Set storePath or transport.dataDirectory to keep it.',
    )
  }

  async publish(router: ManagedRouter, folder: DataFolder, target: string): Promise<void> {
    try {
      await router.publish(folder, this.#virtualPort, target)
      this.#hostname = await folder.hostname()
      if (this.#hostname === undefined) throw new Error('the onion router gave it no address.')
    } catch (error) {
      const message = `cannot be published: ${describeError(error)}`
      throw new InvalidOptionsError([{ path: ['transport', 'hiddenService'], message }])
    }

    const { hostname: configured = this.#hostname } = this.options
    if (configured === this.#hostname) return
    this.log.warn(
      'transport.hiddenService.hostname is not the address of the keys, so nobody reaches us by it. configured=%s actual=%s folder=%s',
      configured,
      this.#hostname,
      folder.servicePath,
    )
  }
}
