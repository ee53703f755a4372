// Runs two connectors with everything that holds a handle, shuts them down, and does not call `process.exit`.
import { once } from 'node:events'
import { createServer } from 'node:net'
import { createApp } from '#built/src/index.js'
import { adminClient } from './admin-client.js'
import { btpLink } from './btp.js'
import { account } from './connector.js'
import { freePort } from './resources.js'
import { eventually } from './waiting.js'

const [link, unanswered, unvisited, silent] = [await btpLink(), await btpLink(), await btpLink(), await btpLink()]
// The plugin keeps its own timer for a request that shutdown leaves unanswered.
const btp = (link, rest) => account({ plugin: 'ilp-plugin-btp', options: { ...link, responseTimeout: 4000 }, ...rest })
const shared = { backend: 'one-to-one', logLevel: 'silent', initialConnectTimeout: 50, collectDefaultMetrics: true }

const silentServer = createServer((socket) => socket.resume().unref())
await once(silentServer.listen(silent.port, '127.0.0.1').unref(), 'listening')

const adminApiPort = await freePort()
const parent = createApp({
  ...shared,
  ilpAddress: 'test.parent',
  adminApi: true,
  adminApiPort,
  storePath: process.argv[2],
  accounts: {
    alice: account(),
    child: btp(link.listening, { deduplicate: {}, balance: { maximum: '1000', settleInterval: 60_000 } }),
    unanswered: btp(unanswered.dialling, { relation: 'peer' }),
    unvisited: btp(unvisited.listening),
    silent: btp(silent.dialling),
  },
})
const child = createApp({ ...shared, accounts: { bob: account(), up: btp(link.dialling, { relation: 'parent' }) } })
await parent.listen()
await child.listen()

const pay = () => parent.getPlugin('alice').send({ destination: 'test.parent.child.bob' })
await eventually(async () => (await pay()).outcome === 'fulfilled')
await adminClient(adminApiPort).get('/metrics')
await Promise.all([parent.shutdown(), child.shutdown()])
console.log('shut down')
