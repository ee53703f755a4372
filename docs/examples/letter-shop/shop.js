// Sells one letter for ten cents. The connector runs in this process, and the customer's account is a BTP link to it.
import { randomInt } from 'node:crypto'
import { once } from 'node:events'
import { ConnectorNode } from 'ilp-switchyard'
import { Paywall } from 'ilp-switchyard/paid-http'
import Koa from 'koa'
import { BTP_PORT, BTP_SECRET, SHOP_PORT, SHOP_URL } from './settings.js'

const node = new ConnectorNode({
  ilpAddress: 'test.letters',
  logLevel: 'error',
  backend: 'one-to-one',
  spread: 0,
  accounts: {
    customer: {
      relation: 'child',
      assetCode: 'USD',
      assetScale: 2,
      plugin: 'btp',
      options: { listener: { port: BTP_PORT, secret: BTP_SECRET, wsOpts: { host: '127.0.0.1', port: BTP_PORT } } },
    },
  },
  initialConnectTimeout: 1,
})
await node.start()

const paywall = new Paywall({ node })
const app = new Koa()
app.use((context, next) => (context.path === '/' ? next() : undefined))
app.use(paywall.koa({ price: 10 }))
app.use((context) => {
  context.body = `Your letter: ${String.fromCharCode(65 + randomInt(26))}\n`
})

await once(app.listen(SHOP_PORT, '127.0.0.1'), 'listening')
console.log(`The shop is open at ${SHOP_URL}`)
