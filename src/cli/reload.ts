import { isDeepStrictEqual } from 'node:util'
import type { Assembly } from '../app.js'
import { type Config, loadConfig } from '../config/index.js'
import { describeError } from '../kit/errors.js'
import type { Logger } from '../kit/logger.js'
import { concealer } from '../kit/secrets.js'
import { locate, type Settings } from '../settings.js'

const RELOADED: readonly string[] = ['accounts', 'routes', 'defaultRoute']

/** SIGHUP reads the file again. If anything in it is wrong, the connector goes on as it was. */
export function reloadOnHangUp(
  { config, extensions, file }: Settings,
  assembled: () => Promise<Assembly>,
  log: Logger,
): void {
  async function reload(): Promise<void> {
    if (file === undefined) {
      log.warn('there is no configuration file to reload.')
      return
    }
    const fresh = loadConfig({ env: process.env, file }, extensions)
    try {
      await extensions.modules.finishLoading()
      await (await assembled()).reload(fresh.config)
    } catch (cause) {
      throw new Error(concealer(fresh.config)(describeError(locate(fresh, cause))), { cause })
    }

    const names = Object.keys({ ...config, ...fresh.config }) as (keyof Config)[]
    const ignored = names.filter(
      (name) => !RELOADED.includes(name) && !isDeepStrictEqual(config[name], fresh.config[name]),
    )
    for (const warning of fresh.warnings) log.warn('%s', warning)
    if (ignored.length > 0) log.warn('some changes take effect only after a restart. options=%s', ignored.join(','))
    log.info('reloaded the configuration.')
  }

  let latest = Promise.resolve()
  process.on('SIGHUP', () => {
    latest = latest
      .then(reload)
      .catch((error: unknown) => log.error('keeping the old configuration. %s', describeError(error)))
  })
}
