import { closeSync, openSync, readSync } from 'node:fs'
import { errorCode } from '../../kit/errors.js'
import { describeFault, type OptionFault, quote } from '../../kit/options.js'
import { ConfigError } from '../error.js'
import { expandHome } from '../home.js'
import { decode } from './decode.js'
import { parseJson } from './json.js'
import type { Source } from './source.js'
import { Substitution } from './substitution.js'
import { lineFinder, MalformedText, toValue, type Tree } from './tree.js'
import { parseYaml } from './yaml.js'

const MAX_FILE_MEBIBYTES = 8
export const MAX_FILE_BYTES = MAX_FILE_MEBIBYTES * 2 ** 20

const READ_FAILURES: Partial<Record<string, string>> = {
  ENOENT: 'there is no such file.',
  ENOTDIR: 'there is no such file.',
  EISDIR: 'is a directory, not a file.',
  EACCES: 'may not be read by this user.',
}

export interface FileSource extends Source {
  readonly path: string
  readonly usedVariables: ReadonlySet<string>
}

/** The options in a YAML or JSON file. Throws `ConfigError` if the file cannot be read as a map. */
export function readFile(file: string, env: NodeJS.ProcessEnv): FileSource {
  const path = expandHome(file)
  const name = /^\P{C}+$/u.test(path) ? path : quote(path)
  const faults: OptionFault[] = []
  const substitution = new Substitution(env, faults)

  try {
    const tree = parse(decode(readBytes(path, name)), /\.json$/i.test(path))
    const options = toValue(tree, [], faults, (scalar, at) => substitution.apply(scalar, at)) as object
    const lineAt = lineFinder(tree)
    const describe = (fault: OptionFault): string => `${name}:${lineAt(fault.path)}: ${describeFault(fault)}`
    return { path, options, faults, describe, usedVariables: substitution.usedVariables }
  } catch (error) {
    throw error instanceof MalformedText ? new ConfigError([`${name}:${error.line}: ${error.message}`]) : error
  }
}

function parse(text: string, isJson: boolean): Tree {
  const tree = isJson && text.trim() !== '' ? parseJson(text) : parseYaml(text)
  if ('entries' in tree) return tree
  const isEmpty = 'value' in tree && tree.value === null
  throw new MalformedText(tree.line, isEmpty ? 'holds no options.' : 'must be a map of option names to values.')
}

function readBytes(path: string, name: string): Buffer {
  let bytes: Buffer
  try {
    bytes = readAtMost(path, MAX_FILE_BYTES + 1)
  } catch (error) {
    const code = String(errorCode(error))
    throw new ConfigError([`${name}: ${READ_FAILURES[code] ?? `cannot be read (${code}).`}`])
  }
  if (bytes.length > MAX_FILE_BYTES) throw new ConfigError([`${name}: is larger than ${MAX_FILE_MEBIBYTES} MiB.`])
  return bytes
}

/** Bounds the read itself, because a pipe has no size to check first. */
function readAtMost(path: string, limit: number): Buffer {
  const descriptor = openSync(path, 'r')
  try {
    const buffer = Buffer.allocUnsafe(limit)
    let length = 0
    let count: number
    do {
      count = readSync(descriptor, buffer, length, limit - length, null)
      length += count
    } while (count > 0 && length < limit)
    return buffer.subarray(0, length)
  } finally {
    closeSync(descriptor)
  }
}
