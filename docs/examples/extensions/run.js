// Runs a connector with all the extensions in this folder, and sends two packets through it.
import { hash, randomBytes } from 'node:crypto'
import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { deserializeIlpReply, serializeIlpPrepare } from 'ilp-packet'
import { createApp } from 'ilp-switchyard'

const here = (file) => join(import.meta.dirname, file)
const storePath = mkdtempSync(join(tmpdir(), 'switchyard-example-'))
const preimage = randomBytes(32)

// A plugin may also be given as an object. This one is how the example gets packets in.
let sendToConnector
const customer = {
  connect: async () => {},
  disconnect: async () => {},
  isConnected: () => true,
  sendData: () => Promise.reject(new Error('the customer takes no packets')),
  registerDataHandler: (handler) => (sendToConnector = handler),
  deregisterDataHandler() {},
  registerMoneyHandler() {},
  deregisterMoneyHandler() {},
}

const app = createApp({
  ilpAddress: 'test.market',
  logLevel: 'error',
  spread: 0,
  store: here('folder-store.js'),
  storePath,
  backend: here('peg-backend.js'),
  backendConfig: { dollarsPer: { USD: 1, TOKEN: 0.25 } },
  middlewares: {
    blocklist: { type: here('blocklist-middleware.js'), options: { addresses: ['test.market.shop.closed'] } },
    fee: { type: here('fee-middleware.js'), options: { fee: 5 } },
  },
  accounts: {
    customer: { relation: 'child', assetCode: 'USD', assetScale: 2, plugin: customer },
    shop: {
      relation: 'child',
      assetCode: 'TOKEN',
      assetScale: 2,
      plugin: here('shop-plugin.js'),
      options: { preimage: preimage.toString('hex') },
    },
  },
})
await app.listen()

for (const destination of ['test.market.shop', 'test.market.shop.closed']) {
  const prepare = serializeIlpPrepare({
    destination,
    amount: '105',
    executionCondition: hash('sha256', preimage, 'buffer'),
    expiresAt: new Date(Date.now() + 30_000),
    data: Buffer.alloc(0),
  })
  const { code, message } = deserializeIlpReply(await sendToConnector(prepare))
  console.log(`${destination}: ${code ? `${code} ${message}` : 'fulfilled'}`)
}
console.log(`The shop has taken ${(await app.getPlugin('shop').getAdminInfo()).takings}.`)

await app.shutdown()
rmSync(storePath, { recursive: true })
