import { appFrom } from '../create-app.js'
import { createLogging } from '../logging.js'
import { settingsFromEnvironment } from '../settings.js'
import { shutDownOnSignal, surviveExtensionFaults } from './process.js'

export async function start(file: string | undefined): Promise<void> {
  const settings = settingsFromEnvironment(process.env, file)
  const log = createLogging(settings.config, settings.config)('process')
  const app = appFrom(settings)

  surviveExtensionFaults(log)
  shutDownOnSignal(app.shutdown, log)
  await app.listen()
}
