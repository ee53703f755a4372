import { createApp } from '#built/src/index.js'
import { adminClient } from './admin-client.js'
import { FakePlugin } from './fake-plugin.js'
import { cleanUp, freePort } from './resources.js'

export const account = (options = {}) => ({
  relation: 'child',
  assetCode: 'USD',
  assetScale: 2,
  plugin: new FakePlugin(),
  ...options,
})

/**
 * Starts `test.connector` in this process, with the children alice and bob unless other accounts are given. Gives
 * `app`, `admin`, and each account's plugin under the account's id.
 */
export async function startConnector(
  { accounts = { alice: {}, bob: {} }, ...options } = {},
  { shutsDownItself = false } = {},
) {
  const adminApiPort = await freePort()
  const app = createApp({
    ilpAddress: 'test.connector',
    backend: 'one-to-one',
    spread: 0,
    logLevel: 'silent',
    adminApi: true,
    adminApiPort,
    accounts: Object.fromEntries(Object.entries(accounts).map(([id, options]) => [id, account(options)])),
    ...options,
  })
  if (!shutsDownItself) cleanUp(() => app.shutdown())
  await app.listen()

  const plugins = Object.fromEntries(Object.keys(accounts).map((id) => [id, app.getPlugin(id)]))
  const headers = options.adminApiKey ? { 'x-api-key': options.adminApiKey } : {}
  return { app, admin: adminClient(adminApiPort, headers), ...plugins }
}
