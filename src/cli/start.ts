import { appFrom } from '../create-app.js'
import { createLogging } from '../logging.js'
import { settingsFromEnvironment } from '../settings.js'
import { keepPacketsYoung, shutDownOnSignal, surviveExtensionFaults } from './process.js'
import { reloadOnHangUp } from './reload.js'

export async function start(file: string | undefined): Promise<void> {
  const settings = settingsFromEnvironment(process.env, file)
  const log = createLogging(settings.config, settings.config)('process')
  const { app, assembled } = appFrom(settings)

  surviveExtensionFaults(log)
  shutDownOnSignal(app.shutdown, log)
  reloadOnHangUp(settings, assembled, log)
  await app.listen()
  // Not sooner: once a flag has changed, Node.js loads its own modules without their compiled code.
  keepPacketsYoung()
}
