import type { z } from 'zod'
import {
  certificatesOption,
  InvalidOptionsError,
  type Logger,
  option,
  type OptionFault,
  parseLenientOptions,
  secretOption,
  tlsOption,
} from '../../src/kit/index.js'

const secret = secretOption().refine((text) => text !== '', 'must not be empty.')
const headerText = secret.refine(
  (text) => /^[!-~]([ -~]*[!-~])?$/.test(text),
  'must be printable ASCII, with no space at either end.',
)
const url = option
  .text()
  .refine((text) => URL.canParse(text) && /^https?:$/.test(new URL(text).protocol), 'must be an http or https URL.')
  .transform((text) => new URL(text))

// `secret` and `secretToken` are ilp-plugin-http's older names.
const CREDENTIALS = {
  staticToken: headerText.optional(),
  jwtSecret: secret.optional(),
  secretToken: headerText.optional(),
  secret: secret.optional(),
}

const INCOMING = option.object({
  ...CREDENTIALS,
  port: option.integer(0, 65_535).optional(),
  host: option.text().optional(),
  tls: tlsOption().optional(),
})

const OUTGOING = option.object({
  ...CREDENTIALS,
  url,
  jwtSubject: option.text().optional(),
  jwtExpiry: option.milliseconds(2000).optional(),
  tokenExpiry: option.milliseconds(2000).optional(),
  name: headerText.optional(),
  sendIlpDestination: option.boolean().default(false),
  ca: certificatesOption().optional(),
  http2: option.boolean().default(false),
  http2MaxRequestsPerSession: option.integer(1, 2 ** 30).optional(),
  maxConnections: option.integer(1, 65_536).default(512),
  async: option.boolean().default(false),
  callbackUrl: url.optional(),
})

const OPTIONS = {
  incoming: INCOMING.optional(),
  outgoing: OUTGOING.optional(),
  multi: option
    .boolean()
    .refine((isOn) => !isOn, 'is not supported. Give each peer an account, on the public listener.')
    .optional(),
  authTimeout: option.milliseconds(1).default(10_000),
  maxUnauthenticated: option.integer(1, 100_000).default(1024),
}

export type IncomingOptions = z.output<typeof INCOMING>
export type OutgoingOptions = z.output<typeof OUTGOING>
export type HttpOptions = z.output<z.ZodObject<typeof OPTIONS>>

export function readHttpOptions(given: object, hasPublicListener: boolean, log: Logger): HttpOptions {
  const options = parseLenientOptions(OPTIONS, given, log)
  const { incoming, outgoing } = options
  const faults: OptionFault[] = []

  if (incoming === undefined && outgoing === undefined)
    faults.push({ path: [], message: 'needs incoming, outgoing or both.' })
  for (const [name, half] of Object.entries({ incoming, outgoing })) {
    if (half === undefined || (half.staticToken ?? half.jwtSecret ?? half.secretToken ?? half.secret) !== undefined)
      continue
    faults.push({ path: [name], message: 'needs a staticToken or a jwtSecret.' })
  }

  const isOnPublicListener = incoming !== undefined && incoming.port === undefined
  if (isOnPublicListener && !hasPublicListener)
    log.warn('nothing can reach this account: set incoming.port or publicPort.')
  if (outgoing?.async && incoming === undefined) {
    faults.push({ path: ['outgoing', 'async'], message: 'needs the incoming half, since the replies come in by it.' })
  } else if (
    outgoing?.async &&
    outgoing.callbackUrl === undefined &&
    !(isOnPublicListener && hasPublicListener) &&
    !incoming?.port
  ) {
    faults.push({
      path: ['outgoing', 'callbackUrl'],
      message: 'is required, unless incoming.port or publicPort is set.',
    })
  }

  if (faults.length > 0) throw new InvalidOptionsError(faults)
  return options
}
