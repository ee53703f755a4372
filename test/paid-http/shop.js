import { pluginPair } from '#built/src/delivery/plugin-pair.js'
import { PayingClient, Paywall } from 'ilp-switchyard/paid-http'
import Koa from 'koa'
import { closedAfterTest, serve, startNode } from '../monetization/site.js'
import { account } from '../support/connector.js'

/** A shop in US cents on an embedded node, and a customer on a plugin of the given asset. */
export async function startShop({
  price = 10,
  spread = 0,
  assetCode = 'USD',
  assetScale = 2,
  budget,
  ...options
} = {}) {
  const ignore = async () => undefined
  const plugin = pluginPair(ignore, ignore)
  const node = await startNode({
    spread,
    localDelivery: { assetCode: 'USD', assetScale: 2 },
    accounts: { buyer: account({ assetCode, assetScale, plugin: plugin.other }) },
  })
  const paywall = closedAfterTest(new Paywall({ node, ...options }))
  const client = closedAfterTest(new PayingClient({ plugin, budget: { perRequest: 100, total: 1000, ...budget } }))
  const shop = { node, plugin, client, sales: 0, isBroken: false }
  shop.origin = await serve(
    new Koa().use(paywall.koa({ price })).use(async (context) => {
      if (shop.isBroken) throw new Error('broken')
      shop.sales++
      context.body = `${context.method} ${context.url} ${Buffer.concat(await context.req.toArray())}`.trim()
    }),
  )
  return shop
}
