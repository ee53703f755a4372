// Stops a node whose handler answers nothing, with a packet, a notice and a health check open, and does not exit.
import { once } from 'node:events'
import { createServer } from 'node:net'
import { ConnectorNode, createLogger } from '#built/src/index.js'
import { account } from '../support/connector.js'
import { freePort } from '../support/resources.js'
import { forApp } from './support.js'

const mute = createServer((socket) =>
  socket
    .on('error', () => undefined)
    .resume()
    .unref(),
)
await once(mute.listen(0, '127.0.0.1').unref(), 'listening')

const [alice, bob] = [account(), account()]
const log = createLogger('my-agent', 'info')
const node = new ConnectorNode(
  {
    nodeId: 'node',
    ilpAddress: 'test.node',
    assetScale: 2,
    storePath: process.argv[2],
    btpServerPort: await freePort(),
    healthCheckPort: await freePort(),
    adminApi: { enabled: true, port: await freePort() },
    localDelivery: { handlerUrl: `http://127.0.0.1:${mute.address().port}`, timeout: 100, transitNotices: true },
    accounts: { alice, bob },
    peers: [{ id: 'absent', url: `ws://127.0.0.1:${await freePort()}`, authToken: 'a-token' }],
  },
  log,
)
await node.start()

await alice.plugin.send({ destination: 'test.node.bob' })
const unanswered = alice.plugin.send(forApp())
await node.stop()
log.info('stopped with %s', (await unanswered).outcome)
