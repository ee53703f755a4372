import { unescape } from 'node:querystring'
import { option } from '../../kit/options.js'
import { tlsOption } from '../../kit/pem.js'
import { hostName, textThat } from './values.js'

const publicUrl = textThat((text) => text === '' || (/^https?:\/\/[^?#@]+$/.test(text) && URL.canParse(text)), {
  label: 'URL',
  expected: 'an http or https URL, with no query',
}).transform((text) => text && new URL(text).href.replace(/\/+$/, ''))

const MAX_SOCKS_CREDENTIAL_BYTES = 255

const isSocksUrl = (text: string): boolean =>
  /^socks5h:\/\/([^/?#%]|%[\da-f]{2})+\/?$/i.test(text) && URL.canParse(text)

function hasShortCredentials(url: string): boolean {
  const { username, password } = new URL(url)
  return [username, password].every((text) => Buffer.byteLength(unescape(text)) <= MAX_SOCKS_CREDENTIAL_BYTES)
}

const socksUrl = textThat((text) => isSocksUrl(text) && hasShortCredentials(text), {
  label: 'URL',
  expected: 'a URL such as socks5h://127.0.0.1:9050',
  hint: (given) =>
    isSocksUrl(String(given).trim())
      ? ` Its user name and its password may each have at most ${MAX_SOCKS_CREDENTIAL_BYTES} bytes.`
      : ' Only socks5h is allowed, since it leaves names for the proxy to resolve.',
})

const transport = option
  .object({
    type: option.choice(['direct', 'socks5']).describe('Whether outgoing connections go through a SOCKS5 proxy.'),
    socksUrl: socksUrl.optional().describe('The proxy, with `user:password@` if it asks for that.'),
    socksProxy: socksUrl.optional().describe('Another name for `socksUrl`.'),
  })
  .refine(({ type, socksUrl, socksProxy }) => (type === 'socks5') === ((socksUrl ?? socksProxy) !== undefined), {
    path: ['socksUrl'],
    error: 'is required with the type socks5, and only with it.',
  })

export const networkOptions = {
  publicPort: option
    .integer(0, 65_535)
    .optional()
    .meta({ description: 'The one port for [incoming links](links.md#the-public-listener).', whenAbsent: 'off' }),
  publicHost: hostName.optional().meta({ description: 'The address it listens on.', whenAbsent: 'every interface' }),
  publicUrl: publicUrl.default('').describe('Where outsiders reach it. Empty means the address that it listens on.'),
  publicTls: tlsOption().optional().describe('Makes it speak TLS, and HTTP/2 to clients that offer it.'),
  publicAuthTimeout: option.milliseconds(1).default(10_000).describe('How long a new connection has to authenticate.'),
  publicMaxUnauthenticated: option
    .integer(1, 100_000)
    .default(1024)
    .describe('How many connections may be waiting to. Past that, the oldest is closed.'),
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
  transport: transport.default({ type: 'direct' }).describe('How [outgoing links](transport.md) connect.'),
}
