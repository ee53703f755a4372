// A gallery that holds each image back until the visitor has paid for it.
import { startSite } from './site.js'

const PRICE = 100

const drawing = (hue) =>
  `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 2 2"><circle cx="1" cy="1" r="1" fill="hsl(${hue} 70% 50%)"/></svg>`

const { visitor, close } = await startSite(async (context) => {
  const [, hue] = /^\/images\/(\d+)\.svg$/.exec(context.path) ?? []
  if (hue === undefined) return

  // A visitor who has left is not charged.
  const departure = new AbortController()
  context.res.once('close', () => departure.abort())
  try {
    await context.webMonetization.awaitAndSpend(PRICE, { signal: departure.signal })
  } catch {
    context.throw(402)
  }
  context.type = 'image/svg+xml'
  context.body = drawing(hue)
})

// As in a browser, all the images are asked for at once and the money follows.
const paths = ['/images/0.svg', '/images/120.svg', '/images/240.svg']
const requests = paths.map(visitor.get)
await visitor.pay(PRICE * paths.length)
for (const response of await Promise.all(requests)) {
  console.log(`${new URL(response.url).pathname}: ${response.status}, ${/hsl\(.*\)/.exec(await response.text())}`)
}
await close()
