// Finds the ILP packets in the bytes that a proxy passes on, and tells the witness.
import { deserialize, Type } from 'btp-packet'
import { Receiver } from 'ws'

const END_OF_HEAD = '\r\n\r\n'

/** Replies come over many connections, and a process reads all that are ready before it writes to its store. */
export function httpTap(witness) {
  const channel = {}
  return (dialler, listener, isOpen) => {
    let passage
    return [
      httpBodies((body) => (passage = witness.sawPrepare(dialler, listener, body))),
      httpBodies((body, head) => head.startsWith('HTTP/1.1 200') && witness.sawReply(passage, body, channel, isOpen)),
    ]
  }
}

export const btpTap = (witness) => (dialler, listener, isOpen) => {
  const passages = new Map()
  const from = (speaker, hearer) => {
    const channel = {}
    return webSocketMessages(speaker === dialler, (frame) => {
      const { type, requestId, data } = deserialize(frame)
      const packet = data.protocolData.find(({ protocolName }) => protocolName === 'ilp')?.data
      if (packet === undefined) return
      if (type === Type.TYPE_MESSAGE)
        return passages.set(`${speaker} ${requestId}`, witness.sawPrepare(speaker, hearer, packet))
      witness.sawReply(passages.get(`${hearer} ${requestId}`), packet, channel, isOpen)
      passages.delete(`${hearer} ${requestId}`)
    })
  }
  return [from(dialler, listener), from(listener, dialler)]
}

function httpBodies(onBody) {
  let bytes = Buffer.alloc(0)
  return (chunk) => {
    bytes = Buffer.concat([bytes, chunk])
    for (let headEnd; (headEnd = bytes.indexOf(END_OF_HEAD)) >= 0;) {
      const head = bytes.toString('latin1', 0, headEnd)
      if (/^transfer-encoding:/im.test(head)) throw new Error(`the tap cannot read this message:\n${head}`)
      const start = headEnd + END_OF_HEAD.length
      const end = start + Number(/^content-length: *(\d+)/im.exec(head)?.[1] ?? 0)
      if (bytes.length < end) return
      onBody(bytes.subarray(start, end), head)
      bytes = bytes.subarray(end)
    }
  }
}

function webSocketMessages(isMasked, onMessage) {
  const frames = new Receiver({ isServer: isMasked }).on('message', onMessage)
  let handshake = Buffer.alloc(0)
  return (chunk) => {
    // A copy, since the receiver unmasks in place.
    if (handshake === undefined) return frames.write(Buffer.from(chunk))
    handshake = Buffer.concat([handshake, chunk])
    const headEnd = handshake.indexOf(END_OF_HEAD)
    if (headEnd < 0 || !/^upgrade: websocket/im.test(handshake.toString('latin1', 0, headEnd))) return
    frames.write(handshake.subarray(headEnd + END_OF_HEAD.length))
    handshake = undefined
  }
}
