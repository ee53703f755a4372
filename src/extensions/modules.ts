import { createRequire } from 'node:module'
import { join } from 'node:path'
import { fileURLToPath, pathToFileURL } from 'node:url'
import { resolve as resolveImport } from 'import-meta-resolve'
import { describeError, errorCode } from '../kit/errors.js'

const requireFromRoot = createRequire(new URL('../../', import.meta.url))

/** Loads a part that most connectors never use, and that would slow the start of all. The path is from the root. */
// eslint-disable-next-line @typescript-eslint/no-unnecessary-type-parameters
export function loadOurs<Exports>(path: string): Exports {
  return requireFromRoot(`./${path}`) as Exports
}

function firstResult<T>(attempts: (() => T)[]): T | undefined {
  for (const attempt of attempts) {
    try {
      return attempt()
    } catch {
      // Not there; the next attempt looks elsewhere.
    }
  }
  return undefined
}

const firstLine = (error: unknown): string => describeError(error).split('\n')[0] ?? ''

/** Loads other people's modules, CommonJS or ESM, without waiting unless a module itself awaits. */
export class Modules {
  readonly #parents: string[]
  readonly #loaded = new Map<string, unknown>()
  readonly #awaiting = new Map<string, string>()

  /** Names are looked up from each of the folders in turn, and last from where Switchyard is installed. */
  constructor(folders: string[]) {
    this.#parents = [...folders.map((folder) => pathToFileURL(join(folder, 'index.js')).href), import.meta.url]
  }

  /** Whether some module uses top-level `await`, and is not ready until `finishLoading`. */
  get isWaiting(): boolean {
    return this.#awaiting.size > 0
  }

  /** Throws if the module is there but fails to load. */
  load(name: string): 'loaded' | 'missing' {
    if (this.#loaded.has(name) || this.#awaiting.has(name)) return 'loaded'
    const path = this.#resolve(name)
    if (path === undefined) return 'missing'

    try {
      this.#loaded.set(name, createRequire(import.meta.url)(path))
    } catch (cause) {
      if (errorCode(cause) !== 'ERR_REQUIRE_ASYNC_MODULE') throw new Error(firstLine(cause), { cause })
      this.#awaiting.set(name, path)
    }
    return 'loaded'
  }

  async finishLoading(): Promise<void> {
    for (const [name, path] of this.#awaiting) {
      try {
        this.#loaded.set(name, await import(pathToFileURL(path).href))
      } catch (cause) {
        throw new Error(`the module "${name}" failed to load: ${firstLine(cause)}`, { cause })
      } finally {
        this.#awaiting.delete(name)
      }
    }
  }

  /** Whether the module is ready for `exported`. */
  has(name: string): boolean {
    return this.#loaded.has(name)
  }

  /** The function that the module exports under this name. The default may be wrapped, as compilers leave it. */
  exported(name: string, exportName: string): unknown {
    let holder = this.#loaded.get(name)
    if (exportName === 'default' && typeof holder === 'function') return holder
    for (let depth = 0; depth < 2; depth++) {
      const exports = Object(holder) as Record<string, unknown>
      if (typeof exports[exportName] === 'function') return exports[exportName]
      holder = exports.default
    }
    return undefined
  }

  #resolve(name: string): string | undefined {
    const attempts = this.#parents.flatMap((parent) => {
      const require = createRequire(parent)
      // A relative path is never meant to be relative to this file.
      if (parent === import.meta.url && name.startsWith('.')) return []
      return [
        () => require.resolve(name),
        () => require.resolve(fileURLToPath(resolveImport(name, parent))),
        ...(parent === import.meta.url ? [] : [() => require.resolve(`./${name}`)]),
      ]
    })
    return firstResult(attempts)
  }
}
