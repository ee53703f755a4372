import type { Logger } from '../../kit/logger.js'
import type { Reply } from '../../kit/reply.js'
import type { Router } from '../router.js'
import type { FeedObserver } from './feed.js'

export interface CcpOptions {
  readonly routeBroadcastInterval: number
  readonly routeExpiry: number
}

/** What both halves of CCP with one peer need. */
export interface Channel {
  readonly accountId: string
  readonly options: CcpOptions
  readonly router: Router
  readonly log: Logger
  readonly observer?: FeedObserver | undefined
  /** Connected, and we have an address to speak in. */
  isReady(): boolean
  /** Never rejects, and never waits for ever. */
  send(packet: Buffer): Promise<Reply>
  raiseAlert(message: string): void
}
