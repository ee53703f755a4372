import { option } from '../../kit/option-values.js'
import { tlsOption } from '../../kit/pem.js'
import { transportSchema } from './transport.js'
import { hostName, textThat } from './values.js'

const publicUrl = textThat((text) => text === '' || (/^https?:\/\/[^?#@]+$/.test(text) && URL.canParse(text)), {
  label: 'URL',
  expected: 'an http or https URL, with no query',
}).transform((text) => text && new URL(text).href.replace(/\/+$/, ''))

export const networkOptions = {
  publicPort: option
    .integer(0, 65_535)
    .optional()
    .meta({ description: 'The one port for [incoming links](links.md#the-public-listener).', whenAbsent: 'off' }),
  publicHost: hostName.optional().meta({
    description: 'The address it listens on.',
    whenAbsent: 'every interface, or loopback with an onion service',
  }),
  publicUrl: publicUrl
    .default('')
    .describe('Where outsiders reach it. Empty means its onion address, or else the address that it listens on.'),
  publicTls: tlsOption().optional().describe('Makes it speak TLS, and HTTP/2 to clients that offer it.'),
  publicAuthTimeout: option.milliseconds(1).default(10_000).describe('How long a new connection has to authenticate.'),
  publicMaxUnauthenticated: option
    .integer(1, 100_000)
    .default(1024)
    .describe('How many connections may be waiting to. Past that, the oldest of the address with the most is closed.'),
  clusterHost: hostName.optional().meta({
    description: 'Where the other instances of a [cluster](cluster.md) reach this one.',
    whenAbsent: 'its address on the way to the database',
  }),
  clusterPort: option.integer(0, 65_535).default(0).describe('The port for that. 0 picks a free one.'),
  allowPrivateUrls: option
    .boolean()
    .default(false)
    .describe(
      'Whether URLs that outsiders name may be http, or lead to private addresses. For tests and private networks.',
    ),
  defaultWallet: option.text().default('').describe('The [wallet](wallets.md) that `/.well-known/pay` serves.'),
  transport: transportSchema.default({ type: 'direct' }).describe('How [outgoing links](transport.md) connect.'),
}
