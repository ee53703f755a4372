import { z } from 'zod'
import { redisUrlOption } from '../../stores/redis/index.js'
import type { Logger } from '../kit/logger.js'
import { defineValue, option, readText } from '../kit/option-values.js'
import type { Store } from '../kit/store.js'
import type { Transport } from '../kit/transport.js'

export const DEFAULT_FOLDER = 'receipt-verifier-data'

const MIN_SEED_BYTES = 16
const MAX_TTL_SECONDS = 365 * 24 * 3600

const seed = defineValue<Buffer, Buffer | string>({
  kind: 'text',
  label: 'base64',
  expected: `at least ${MIN_SEED_BYTES} bytes in base64, such as the output of "openssl rand -base64 32"`,
  read(given) {
    const text = readText(given) ?? ''
    const bytes = Buffer.isBuffer(given) ? given : Buffer.from(/^[\w+/\s-]+={0,2}$/.test(text) ? text : '', 'base64')
    return bytes.length >= MIN_SEED_BYTES ? bytes : undefined
  },
})

const directoryUrl = option
  .text()
  .refine(
    (text) => /^https?:\/\/[^/?#@]+([/?]|$)/i.test(text) && URL.canParse(text),
    'must be an http or https URL, with no user name or password.',
  )

export const OPTIONS = option.object({
  seed: seed.optional(),
  ttlSeconds: option.integer(1, MAX_TTL_SECONDS).default(300),
  queriesPerSecond: option.integer(1, 1_000_000).default(200),
  spspEndpointsUrl: directoryUrl.optional(),
  allowPrivateUrls: option.boolean().default(false),
  storePath: option.text().default(DEFAULT_FOLDER),
  redisUri: redisUrlOption.optional(),
  store: z.custom<Store>().optional(),
  transport: z.custom<Transport>().optional(),
  log: z.custom<Logger>().optional(),
})

export type ReceiptVerifierOptions = z.input<typeof OPTIONS>
export type Settings = z.output<typeof OPTIONS>
