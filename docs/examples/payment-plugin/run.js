// Usage: node run.js FOLDER [PORT]
import FolderPlugin from './folder-plugin.js'

const [ledger, port = 7768] = process.argv.slice(2)
const shop = new FolderPlugin({ ledger, wallet: 'shop', listener: { host: '127.0.0.1', port, secret: 'example' } })
const customer = new FolderPlugin({ ledger, wallet: 'customer', server: `btp+ws://:example@127.0.0.1:${port}` })
const paid = new Promise((resolve) => shop.registerMoneyHandler(async (amount) => resolve(amount)))

await shop.connect()
await customer.connect()
await customer.sendMoney('250')
console.log(`The shop was paid ${await paid}.`)

await customer.disconnect()
await shop.disconnect()
