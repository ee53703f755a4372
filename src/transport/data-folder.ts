import { chmod, mkdir, mkdtemp, readFile, rm } from 'node:fs/promises'
import { tmpdir } from 'node:os'
import { join, resolve } from 'node:path'
import { describeError } from '../kit/errors.js'
import { isSelfAuthenticating } from '../kit/onion.js'
import { InvalidOptionsError } from '../kit/options.js'

const OWNER_ONLY = 0o700

/** Where the router keeps its state and the service's keys. We never read the keys. */
export class DataFolder {
  private constructor(
    readonly path: string,
    readonly isTemporary: boolean,
  ) {}

  /** With no lasting place, it is a temporary folder that `close` removes. */
  static async open(lastingPath: string | undefined): Promise<DataFolder> {
    try {
      if (lastingPath === undefined) return new DataFolder(await mkdtemp(join(tmpdir(), 'switchyard-onion-')), true)
      await mkdir(lastingPath, { recursive: true, mode: OWNER_ONLY })
      await chmod(lastingPath, OWNER_ONLY)
      return new DataFolder(resolve(lastingPath), false)
    } catch (error) {
      const message = `cannot be made a private folder: ${describeError(error)}`
      throw new InvalidOptionsError([{ path: ['transport', 'dataDirectory'], message }])
    }
  }

  get servicePath(): string {
    return join(this.path, 'service')
  }

  /** The address that the router has worked out from the keys, if it has yet. */
  async hostname(): Promise<string | undefined> {
    const text = (await readFile(join(this.servicePath, 'hostname'), 'utf8').catch(() => '')).trim()
    return isSelfAuthenticating(text) ? text : undefined
  }

  async close(): Promise<void> {
    if (this.isTemporary) await rm(this.path, { recursive: true, force: true })
  }
}
