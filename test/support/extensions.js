import { mkdirSync, writeFileSync } from 'node:fs'
import { createRequire } from 'node:module'
import { dirname, join } from 'node:path'
import { cleanUp, temporaryFolder } from './resources.js'

const require = createRequire(import.meta.url)

/** Writes the files, given by relative path, into a new folder. */
export function folderWith(files) {
  const folder = temporaryFolder()
  for (const [path, text] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, path)), { recursive: true })
    writeFileSync(join(folder, path), text)
  }
  return folder
}

export function workIn(folder) {
  const previous = process.cwd()
  process.chdir(folder)
  cleanUp(() => process.chdir(previous))
}

/** The path of a module that exports this value, so that an extension can be written inside its test. */
export function moduleOf(exports) {
  const path = join(folderWith({ 'index.cjs': '' }), 'index.cjs')
  require(path)
  require.cache[require.resolve(path)].exports = exports
  return path
}

/** An entry for `middlewares`, in ilp-connector's style. */
export function bufferMiddleware(apply, options) {
  class Middleware {
    constructor(options, api) {
      this.applyToPipelines = async (pipelines, accountId) => apply(pipelines, { accountId, api, options })
    }
  }
  return { type: moduleOf(Middleware), options }
}

/** An entry for `middlewares`, in the kit's style. */
export const kitMiddleware = (middleware, options) => ({ type: moduleOf({ middleware }), options })

/** Values that careless code throws, by name. */
export function throwables() {
  const { proxy, revoke } = Proxy.revocable({}, {})
  revoke()
  return {
    'an error': new Error('broken'),
    'a string': 'broken',
    undefined: undefined,
    null: null,
    'a symbol': Symbol('broken'),
    'an object with no prototype': Object.create(null),
    'a frozen error with a malformed code': Object.freeze(
      Object.assign(new Error('broken'), { ilpErrorCode: 7, ilpErrorData: 'text' }),
    ),
    'a revoked proxy': proxy,
  }
}
