// Serves the shop, and pays for each letter until the budget is spent.
import { startPayingProxy } from 'ilp-switchyard/paid-http'
import { client } from './customer.js'
import { PROXY_PORT, SHOP_URL } from './settings.js'

const proxy = await startPayingProxy({ client, upstream: SHOP_URL, port: PROXY_PORT })
console.log(`The proxy is paying at ${proxy.url}/`)
