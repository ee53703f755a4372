import { once } from 'node:events'
import { writeFileSync } from 'node:fs'
import { createServer } from 'node:net'
import { join } from 'node:path'
import { asVariables, launch, SWITCHYARD } from '../support/processes.js'
import { cleanUp, freePort, temporaryFolder } from '../support/resources.js'
import { eventually } from '../support/waiting.js'

export const fixture = (name) => join(import.meta.dirname, 'fixtures', name)

export const child = (options, plugin = 'ilp-plugin-btp') => ({
  relation: 'child',
  assetCode: 'USD',
  assetScale: 2,
  plugin,
  options,
})

/** The variables of a connector that fetches nothing. */
export const variables = (options) => asVariables({ ilpAddress: 'test.connector', backend: 'one-to-one', ...options })

export const launchWith = (options) => launch(SWITCHYARD, [], { env: variables(options) })

export function fileWith(name, text) {
  const file = join(temporaryFolder(), name)
  writeFileSync(file, text)
  return file
}

export async function takenPort() {
  const port = await freePort()
  const server = createServer().listen(port, '127.0.0.1')
  cleanUp(() => once(server.close(), 'close'))
  await once(server, 'listening')
  return port
}

/** Waits for the text, and on failure shows what was printed instead. */
export function printed(running, text) {
  return eventually(() => {
    if (!running.stdout.includes(text)) throw new Error(`no "${text}" in:\n${running.stdout}${running.stderr}`)
  })
}

/** The complete lines of a JSON log. */
export const logOf = ({ stdout }) =>
  stdout
    .split('\n')
    .slice(0, -1)
    .map((line) => JSON.parse(line))
