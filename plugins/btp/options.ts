import type { Server as HttpServer } from 'node:http'
import { Server } from 'node:net'
import { z } from 'zod'
import {
  certificatesOption,
  type Logger,
  option,
  parseLenientOptions,
  secretOption,
  tlsOption,
} from '../../src/kit/index.js'

const KIB = 1024
const MIB = 1024 * KIB

export const DEFAULT_MAX_FRAME_BYTES = 128 * KIB

const port = option.integer(0, 65_535)
const token = secretOption()

const serverUrl = option
  .text()
  .refine(
    (text) => /^btp\+wss?:\/\/[^#]+$/.test(text) && URL.canParse(text.slice('btp+'.length)),
    'must be a btp+ws:// or btp+wss:// URL.',
  )
  .transform((text) => new URL(text.slice('btp+'.length)))

/** The limits of a connection, in either role. */
export const LIMITS = {
  responseTimeout: option.milliseconds(1).default(35_000),
  authTimeout: option.milliseconds(1).default(10_000),
  pingInterval: option.milliseconds(1).default(15_000),
  maxFrameBytes: option.integer(64 * KIB, 64 * MIB).default(DEFAULT_MAX_FRAME_BYTES),
  maxBufferedBytes: option.integer(64 * KIB, 1024 * MIB).default(16 * MIB),
  maxUnauthenticated: option.integer(1, 100_000).default(128),
}

const WS_OPTIONS = z.looseObject({
  port: port.optional(),
  host: option.text().optional(),
  server: z.custom<HttpServer>((given) => given instanceof Server, 'must be an HTTP or HTTPS server.').optional(),
})

export const LISTENER = {
  port: port.optional(),
  host: option.text().optional(),
  tls: tlsOption().optional(),
  wsOpts: WS_OPTIONS.default({}),
}

export type ListenerOptions = z.output<z.ZodObject<typeof LISTENER>>

export const OPTIONS = {
  ...LIMITS,
  server: serverUrl.optional(),
  btpAccount: token.optional(),
  btpToken: token.optional(),
  btpAuthFlags: z.record(z.string(), z.unknown()).default({}),
  ca: certificatesOption().optional(),
  reconnectInterval: option.milliseconds(0).optional(),
  reconnectIntervals: z.array(option.milliseconds(0)).min(1, 'must not be empty.').optional(),
  reconnectClearTryTimeout: option.milliseconds(0).default(10_000),
  listener: option.object({ secret: token, ...LISTENER }).optional(),
  maxConnections: option.integer(1, 10_000).default(16),
  acceptTransfers: option.boolean().default(false),
}

export type BtpOptions = z.output<z.ZodObject<typeof OPTIONS>>

export const readBtpOptions = (options: object, log: Logger): BtpOptions => parseLenientOptions(OPTIONS, options, log)
