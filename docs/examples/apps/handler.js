// A standalone app that sells shouting: for 100 or more, it returns a packet's text in capitals.
// Run with: node handler.js
import { createServer } from 'node:http'
import { json } from 'node:stream/consumers'

const PRICE = 100n

function answer({ amount, data = '', isTransit }) {
  // A notice is about somebody else's packet, and pays nothing.
  if (isTransit) return { accept: false }
  if (BigInt(amount) < PRICE) {
    return { accept: false, rejectReason: { code: 'invalid_amount', message: `The price is ${PRICE}.` } }
  }
  const text = Buffer.from(data, 'base64').toString()
  return { accept: true, data: Buffer.from(text.toUpperCase()).toString('base64') }
}

const server = createServer(async (request, response) => {
  const reply = (status, body) =>
    response.writeHead(status, { 'content-type': 'application/json' }).end(JSON.stringify(body))
  const route = `${request.method} ${request.url}`
  try {
    if (route === 'GET /health') reply(200, { status: 'ok' })
    else if (route === 'POST /handle-packet') reply(200, answer(await json(request)))
    else reply(404, { error: 'not found' })
  } catch {
    reply(400, { error: 'not a packet' })
  }
})

// Whoever can reach this port can claim to have paid, so only the connector may.
server.listen(Number(process.env.HANDLER_PORT ?? 3100), '127.0.0.1')
