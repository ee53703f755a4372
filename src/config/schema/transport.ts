import { unescape } from 'node:querystring'
import { isOnionHost } from '../../kit/onion.js'
import { defineValue, option, readText } from '../../kit/option-values.js'
import { mapOf, pathOrName, textThat } from './values.js'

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
    isSocksUrl(readText(given) ?? '')
      ? ` Its user name and its password may each have at most ${MAX_SOCKS_CREDENTIAL_BYTES} bytes.`
      : ' Only socks5h is allowed, since it leaves names for the proxy to resolve.',
})

const onionName = textThat(
  (text) => /^([a-z\d-]+\.)+[a-z]+\.?$/i.test(text) && isOnionHost(text) && URL.canParse(`http://${text}`),
  {
    label: 'host name',
    expected: 'a name that ends in .onion, .anon or .anyone, with no scheme or port',
  },
).transform((text) => text.toLowerCase().replace(/\.$/, ''))

type SettingValue = string | number | boolean

const settingValues = defineValue<string[], SettingValue | readonly SettingValue[]>({
  kind: 'text',
  label: 'text',
  expected: 'one line of text, or a list of such lines',
  read(given) {
    const lines = [given].flat().map((value) => readText(typeof value === 'boolean' ? Number(value) : value))
    return lines.every((line): line is string => line !== undefined && !/\p{Cc}/u.test(line)) ? lines : undefined
  },
})

const hiddenService = option.object({
  enabled: option.boolean().default(true).describe('Whether the rest of this map counts.'),
  hostname: onionName
    .optional()
    .describe('The address. With `managed` it is only compared with the real one; without, it is required.'),
  virtualPort: option
    .integer(1, 65_535)
    .optional()
    .meta({ description: 'The port that visitors dial.', whenAbsent: '80, or 443 with `publicTls`' }),
})

export const transportSchema = option
  .object({
    type: option.choice(['direct', 'socks5']).describe('Whether outgoing connections go through a SOCKS5 proxy.'),
    socksUrl: socksUrl.optional().describe('The proxy, with `user:password@` if it asks for that.'),
    socksProxy: socksUrl.optional().describe('Another name for `socksUrl`.'),
    managed: option
      .boolean()
      .optional()
      .meta({ description: 'Whether the connector runs `tor` or `anon` as its proxy.', whenAbsent: '`false`' }),
    binary: pathOrName('path')
      .optional()
      .meta({ description: 'The program that it runs.', whenAbsent: '`tor` or `anon` on the path' }),
    dataDirectory: pathOrName('path').optional().meta({
      description: "Where that keeps its state and the onion service's keys.",
      whenAbsent: "`onion` in the store's folder, or else a temporary folder",
    }),
    settings: mapOf(settingValues).optional().describe('Further torrc settings by name. A list repeats the setting.'),
    hiddenService: hiddenService.optional().describe('Gives the public listener an onion address.'),
  })
  .refine(
    ({ type, socksUrl, socksProxy, managed }) =>
      managed === true || (type === 'socks5') === ((socksUrl ?? socksProxy) !== undefined),
    { path: ['socksUrl'], error: 'is required with the type socks5, and only with it.' },
  )
  .refine(({ type, managed }) => managed !== true || type === 'socks5', {
    path: ['managed'],
    error: 'needs the type socks5.',
  })
