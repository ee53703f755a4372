// The configuration language that tor and anon share.

export type RouterSetting = readonly [name: string, value: string]

/** Setting one of these could publish another port, move the keys, or let the router outlive us. */
const OURS = ['DataDirectory', 'HiddenServiceDir', 'HiddenServicePort', 'RunAsDaemon', 'SocksPort']

/** Leaves out `%include`, the `+` and `/` prefixes, and the `__` names that are meant for a controller. */
export const isSettingName = (name: string): boolean => /^[a-z]\w*$/i.test(name)

/** The router takes a name in any case, and cut short. */
export const reservedSettingFor = (name: string): string | undefined =>
  OURS.find((ours) => ours.toLowerCase().startsWith(name.toLowerCase()))

/** Such a setting has to follow the service that it is for. */
export const isServiceSetting = ([name]: RouterSetting): boolean =>
  /^HiddenService(?!Statistics|SingleHopMode|NonAnonymousMode)/i.test(name)

/** In quotes and with escapes, no value can end its line or begin a comment. */
function quoted(value: string): string {
  const octal = (character: string): string =>
    [...Buffer.from(character)].map((byte) => `\\${byte.toString(8).padStart(3, '0')}`).join('')
  return `"${value.replace(/["\\]/g, '\\$&').replace(/\p{Cc}/gu, octal)}"`
}

export const asFile = (settings: readonly RouterSetting[]): string =>
  settings.map(([name, value]) => `${name} ${quoted(value)}\n`).join('')

export const asCommand = (settings: readonly RouterSetting[]): string =>
  ['SETCONF', ...settings.map(([name, value]) => `${name}=${quoted(value)}`)].join(' ')
