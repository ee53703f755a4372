// What both examples share: a monetized site on loopback, and a visitor who pays it.
import { once } from 'node:events'
import { ConnectorNode } from 'ilp-switchyard'
import { Monetizer, Payer } from 'ilp-switchyard/monetization'
import Koa from 'koa'

export async function startSite(serve) {
  const node = new ConnectorNode({
    ilpAddress: 'test.site',
    logLevel: 'error',
    backend: 'one-to-one',
    spread: 0,
    accounts: {},
  })
  await node.start()
  const monetizer = new Monetizer({ node, buckets: { capacity: 10_000 } })
  const payer = new Payer({ node, allowPrivateUrls: true })

  const app = new Koa().use(monetizer.koa({ spsp: false })).use(async (context) => {
    // A payer that is not the browser has no cookie, so it names the visitor in the URL.
    if (context.path === '/pay') context.body = await monetizer.generateSPSPResponse(context.query.tag?.toString())
    else await serve(context)
  })
  const server = app.listen(0, '127.0.0.1')
  await once(server, 'listening')
  const origin = `http://127.0.0.1:${server.address().port}`
  return {
    visitor: await visit(origin, payer),
    async close() {
      server.close().closeAllConnections()
      await payer.close()
      await monetizer.close()
      await node.stop()
    },
  }
}

async function visit(origin, payer) {
  const [cookie] = (await fetch(origin)).headers.get('set-cookie').split(';')
  const [, tag] = cookie.split('=')
  return {
    get: (path) => fetch(origin + path, { headers: { cookie } }),
    pay: (amount) => payer.pay(`${origin}/pay?tag=${tag}`, amount),
  }
}
