// Two agents, each with an embedded connector: a buyer asks a seller for a price, then pays it.
// Run with: node agent.js
import { randomBytes } from 'node:crypto'
import { ConnectorNode, createLogger } from 'ilp-switchyard'

const PORT = Number(process.env.PORT ?? 3000)
const PRICE = 250n
const authToken = randomBytes(32).toString('base64url')

const encode = (value) => Buffer.from(JSON.stringify(value)).toString('base64')
const decode = (data) => JSON.parse(Buffer.from(data, 'base64').toString())

const seller = new ConnectorNode(
  { nodeId: 'seller', btpServerPort: PORT, publicHost: '127.0.0.1', peers: [{ id: 'buyer', authToken }] },
  createLogger('seller', 'error'),
)

seller.setPacketHandler(({ amount, invoiceId }) => {
  if (invoiceId !== undefined) return { accept: true, data: encode('Sunny, 21 degrees.') }
  if (amount !== '0') return { accept: false, rejectReason: { code: 'unexpected_payment', message: 'Ask first.' } }

  const { destination, condition } = seller.createInvoice({ amount: PRICE })
  return { accept: true, data: encode({ destination, amount: String(PRICE), condition: condition.toString('base64') }) }
})

const buyer = new ConnectorNode(
  {
    nodeId: 'buyer',
    peers: [{ id: 'seller', url: `ws://127.0.0.1:${PORT}`, authToken }],
    routes: [{ prefix: 'g.seller', nextHop: 'seller' }],
  },
  createLogger('buyer', 'error'),
)

try {
  await seller.start()
  await buyer.start()

  // The two are direct peers. Across other hops, fetch the invoice by a way that they cannot alter, such as HTTPS.
  const offer = await buyer.sendPacket({ destination: 'g.seller.forecast', amount: 0n })
  if (!offer.accepted) throw new Error(`no offer: ${offer.code} ${offer.message}`)
  const invoice = decode(offer.data)
  console.log(`The forecast costs ${invoice.amount}.`)

  const paid = await buyer.sendPacket(invoice)
  console.log(paid.accepted ? `Paid: ${decode(paid.data)}` : `Not paid: ${paid.code} ${paid.message}`)

  const again = await buyer.sendPacket(invoice)
  console.log(`Paying again: ${again.code} ${again.message}`)
} finally {
  await buyer.stop()
  await seller.stop()
}
