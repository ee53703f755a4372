import { isIPv6 } from 'node:net'
import { adminOptions } from '../../config/schema/admin.js'
import { readEnvironment } from '../../config/sources/environment.js'
import { readFile } from '../../config/sources/file.js'
import type { Source } from '../../config/sources/source.js'
import { fromToon } from '../../config/sources/toon.js'
import { isOnionHost } from '../../kit/onion.js'
import { option } from '../../kit/option-values.js'
import { type OptionFault, readOptions } from '../../kit/options.js'

/** A node that listens on every interface is called on loopback. */
const LOOPBACK_FOR: Record<string, string> = { '0.0.0.0': '127.0.0.1', '::': '::1' }

export interface TargetOptions {
  readonly url?: string
  readonly config?: string
  readonly key?: string
}

export interface Target {
  /** Without a closing slash. */
  readonly url: string
  /** Empty if there is none. */
  readonly key: string
}

/** Reads one option and no more, so that the operator's shell need not hold the secrets of the node's accounts. */
function setting(sources: readonly Source[], name: 'adminApiHost' | 'adminApiPort' | 'adminApiKey'): string {
  for (const source of sources) {
    const given = (source.options as Record<string, unknown>)[name]
    if (given === undefined) continue

    const result = readOptions(option.object({ [name]: adminOptions[name] }), { [name]: given })
    const faults: OptionFault[] = [...source.faults.filter(({ path }) => path[0] === name), ...(result.faults ?? [])]
    if (result.faults) throw new Error(faults.map(source.describe)[0])
    return String(result.value[name])
  }
  return String(adminOptions[name].parse(undefined))
}

function fileSource(file: string, env: NodeJS.ProcessEnv): Source {
  const source = fromToon(readFile(file, env), env)
  if (source.isBroken) throw new Error(source.faults.map(source.describe).join(' '))
  return source
}

function configuredUrl(sources: readonly Source[]): string {
  const [listensOn, port] = [setting(sources, 'adminApiHost'), setting(sources, 'adminApiPort')]
  if (port === '0') throw new Error("adminApiPort is 0, so the node chose its own. Give --url, from the node's log.")
  const host = LOOPBACK_FOR[listensOn] ?? listensOn
  return `http://${isIPv6(host) ? `[${host}]` : host}:${port}`
}

function givenUrl(text: string): string {
  const url = URL.parse(text.includes('://') ? text : `http://${text}`)
  if (url === null || !/^https?:$/.test(url.protocol))
    throw new Error('--url must be an HTTP or HTTPS URL, such as http://127.0.0.1:7780.')
  if (url.username !== '' || url.password !== '') throw new Error('--url cannot hold credentials. Give --key instead.')
  if (isOnionHost(url.hostname)) throw new Error('--url cannot be an onion address: the commands use no proxy.')
  return url.origin + url.pathname.replace(/\/+$/, '')
}

/** For each of the address and the key: the flag, else the file, else the variable, else the default. */
export function findTarget({ url, config, key }: TargetOptions, env: NodeJS.ProcessEnv): Target {
  const sources = [...(config === undefined ? [] : [fileSource(config, env)]), readEnvironment(env)]
  return {
    url: url === undefined ? configuredUrl(sources) : givenUrl(url),
    key: key ?? setting(sources, 'adminApiKey'),
  }
}
