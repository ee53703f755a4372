// The limit: passes each WebSocket frame from one port's client to the other's, unread.
import { createServer } from 'node:http'
import { serializeResponse } from 'btp-packet'
import { WebSocketServer } from 'ws'

const ends = []

for (const [side, port] of process.argv.slice(2).entries()) {
  const server = createServer().listen(Number(port), '127.0.0.1')
  new WebSocketServer({ server }).on('connection', (webSocket, { socket }) => {
    ends[side] = (frame) => {
      if (socket.writableCorked === 0) {
        socket.cork()
        process.nextTick(() => socket.uncork())
      }
      webSocket.send(frame)
    }
    webSocket.on('error', () => undefined)
    webSocket.once('message', (auth) => {
      webSocket.send(serializeResponse(auth.readUInt32BE(1), []))
      webSocket.on('message', (frame) => ends[1 - side](frame))
    })
  })
}
