import type { Socket } from 'node:net'
import { type BtpMessagePacket, type BtpTransferPacket, type ProtocolData, serializeResponse, Type } from 'btp-packet'
import type { WebSocket } from 'ws'
import { describeError, type Logger, type Pacer, Refusal, reportWaste } from '../../src/kit/index.js'
import { ilpAloneIn } from './frames.js'
import type { Frame } from './outbox.js'
import { BtpError, dataOf, entry, errorFrame, readFrame } from './protocol.js'
import { Requests } from './requests.js'
import { Wire, type WireLimits } from './wire.js'

const { TYPE_MESSAGE, TYPE_RESPONSE, TYPE_ERROR } = Type
const PROTOCOL_ERROR = 1002
const TOO_LARGE = 1009

/** Transfers and side protocols. Packets are bounded by their account. */
const MAX_OTHER_REQUESTS = 256

/** In the pacer's units: as many small packets as an account may have in flight by default. */
const MAX_READ_AHEAD = 32_768

const NO_DATA = Buffer.alloc(0)
const CLOSED = new Refusal('T01', 'the connection closed.').toError()
const BUSY = new Refusal('T03', 'too many requests await an answer.').toError()

// For the pacer. Any frame but a lone ILP packet is read by btp-packet, which is slower.
const costOfPacket = (frame: Buffer): number => 1 + (frame.length >> 12)
const costOfOther = (frame: Buffer): number => 4 + (frame.length >> 8)

export interface ConnectionLimits extends WireLimits {
  readonly responseTimeout: number
  readonly maxFrameBytes: number
}

/** Whoever answers a connection's requests. */
export interface ConnectionOwner {
  readonly log: Logger
  /** Shared by all the connections of an account. */
  readonly pacer: Pacer
  onPacket(packet: Buffer): Promise<Buffer>
  /** Any request but a Message with an ILP packet alone. */
  onRequest(request: BtpMessagePacket | BtpTransferPacket): Promise<ProtocolData[]>
  onClose(connection: Connection): void
  /** Another way to the same peer, for a reply whose own connection has closed. */
  substitute(): Connection | undefined
}

/** BTP over one open WebSocket: it matches answers to our requests, and has the owner answer the peer's. */
export class Connection {
  readonly wire: Wire
  readonly #requests: Requests
  #otherRequests = 0
  #deferredCost = 0
  /** The part of that which is done, but still holds the socket until the account has room. */
  #doneCost = 0
  #isClosed = false

  constructor(
    webSocket: WebSocket,
    private readonly socket: Socket,
    limits: ConnectionLimits,
    private readonly owner: ConnectionOwner,
  ) {
    this.wire = new Wire(webSocket, socket, limits)
    this.#requests = new Requests(limits.responseTimeout)

    // A socket from the root path was opened before its account was known, perhaps with a larger limit.
    webSocket.on('message', (frame: Buffer) =>
      frame.length > limits.maxFrameBytes ? this.#abandon('a frame is too large', TOO_LARGE) : this.#receive(frame),
    )
    webSocket.on('ping', () => this.#charge(1)).on('pong', () => this.#charge(1))
    webSocket.on('error', (error) => this.#abandon(describeError(error)))
    webSocket.once('close', () => {
      this.#isClosed = true
      owner.pacer.stopAwaitingRoom(this.#readOn)
      this.#requests.failAll(CLOSED)
      owner.onClose(this)
    })
  }

  sendPacket(packet: Buffer): Promise<Buffer> {
    return new Promise((resolve, reject) => {
      const requestId = this.#requests.add({ packet, resolve, reject, giveUpAtMs: undefined })
      this.wire.send({ type: TYPE_MESSAGE, requestId, packet })
      this.#regulateReading()
    })
  }

  request(serialize: (requestId: number) => Buffer): Promise<ProtocolData[]> {
    return new Promise((resolve, reject) => {
      this.wire.send(serialize(this.#requests.add({ packet: undefined, resolve, reject, giveUpAtMs: undefined })))
      this.#regulateReading()
    })
  }

  #receive(frame: Buffer): void {
    const type = frame[0]
    const packet = type === TYPE_MESSAGE || type === TYPE_RESPONSE ? ilpAloneIn(frame) : undefined
    if (packet === undefined) return this.#receiveOther(frame)

    const requestId = frame.readInt32BE(1)
    const cost = costOfPacket(frame)
    if (type === TYPE_RESPONSE) {
      const request = this.#requests.take(requestId)
      if (request === undefined) this.#charge(cost)
      else if (request.packet === undefined) request.resolve([entry('ilp', packet)])
      else request.resolve(packet)
    } else if (this.wire.isOpen) {
      if (this.owner.pacer.admits(cost)) this.#answerPacket(requestId, packet)
      else this.#defer(cost, () => this.#canReply() && this.#answerPacket(requestId, packet))
    }
  }

  #receiveOther(frame: Buffer): void {
    const packet = readFrame(frame)
    if (packet === undefined) return this.#abandon('a frame is not valid BTP')

    const cost = costOfOther(frame)
    if (packet.type === TYPE_RESPONSE || packet.type === TYPE_ERROR) {
      const request = this.#requests.take(packet.requestId)
      if (request === undefined) this.#charge(cost)
      else if (packet.type === TYPE_ERROR) request.reject(new BtpError(packet.data))
      else if (request.packet === undefined) request.resolve(packet.data.protocolData)
      else request.resolve(dataOf(packet.data.protocolData, 'ilp') ?? NO_DATA)
    } else if (this.wire.isOpen) {
      if (this.owner.pacer.admits(cost)) this.#answerRequest(packet)
      // A Transfer tells of money that has moved, whether or not its answer can be sent.
      else this.#defer(cost, () => (packet.type !== TYPE_MESSAGE || this.#canReply()) && this.#answerRequest(packet))
    }
  }

  #answerPacket(requestId: number, packet: Buffer): void {
    this.owner.onPacket(packet).then(
      (reply) => this.#reply({ type: TYPE_RESPONSE, requestId, packet: Buffer.isBuffer(reply) ? reply : NO_DATA }),
      (error: unknown) => this.#reply(errorFrame(requestId >>> 0, error)),
    )
  }

  #answerRequest(request: BtpMessagePacket | BtpTransferPacket): void {
    void this.#handleIfRoom(request)
      .then((protocolData) => serializeResponse(request.requestId, protocolData))
      .catch((error: unknown) => errorFrame(request.requestId, error))
      .then((reply) => this.#reply(reply))
  }

  async #handleIfRoom(request: BtpMessagePacket | BtpTransferPacket): Promise<ProtocolData[]> {
    // A packet may come with other entries beside it.
    if (request.type === TYPE_MESSAGE && dataOf(request.data.protocolData, 'ilp') !== undefined)
      return this.owner.onRequest(request)
    if (this.#otherRequests >= MAX_OTHER_REQUESTS) throw BUSY
    this.#otherRequests++
    return this.owner.onRequest(request).finally(() => this.#otherRequests--)
  }

  /** A frame that asks for nothing still had to be read. */
  #charge(cost: number): void {
    if (!this.owner.pacer.admitsChatter(cost)) this.#defer(cost)
  }

  #defer(cost: number, answer?: () => unknown): void {
    this.#deferredCost += cost
    this.#regulateReading()
    const overflows = this.owner.pacer.defer(cost, () => {
      answer?.()
      const awaitsRoom = this.#doneCost > 0
      this.#doneCost += cost
      if (awaitsRoom || this.#isClosed) return
      if (this.owner.pacer.isCrowded) this.owner.pacer.whenRoom(this.#readOn, this.#deferredCost)
      else this.#readOn()
    })
    if (overflows) reportWaste(this.socket, cost)
  }

  readonly #readOn = (): void => {
    this.#deferredCost -= this.#doneCost
    this.#doneCost = 0
    this.#regulateReading()
  }

  /** The rest of a flood stays with its sender, unless a Fulfill that we await may be behind it. */
  #regulateReading(): void {
    this.wire.setHeld(this.#deferredCost > (this.#requests.isEmpty ? 0 : MAX_READ_AHEAD))
  }

  #canReply(): boolean {
    return this.wire.isOpen || this.owner.substitute() !== undefined
  }

  /** ilp-plugin-btp still waits for its replies after it has reconnected, and a lost Fulfill is lost money. */
  #reply(frame: Frame): void {
    if (this.wire.isOpen) this.wire.send(frame)
    else this.owner.substitute()?.wire.send(frame)
  }

  #abandon(reason: string, closeCode = PROTOCOL_ERROR): void {
    this.owner.log.debug('closing a connection. reason=%s', reason)
    this.#requests.failAll(CLOSED)
    if (this.wire.isOpen) void this.wire.close(closeCode)
    else this.wire.destroy()
  }
}
