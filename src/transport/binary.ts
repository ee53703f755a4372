import { accessSync, constants, statSync } from 'node:fs'
import { basename, delimiter, isAbsolute, join, resolve } from 'node:path'
import { InvalidOptionsError } from '../kit/options.js'
import type { TransportOptions } from './options.js'

export interface RouterBinary {
  readonly path: string
  readonly kind: 'tor' | 'anon'
}

function isProgram(path: string): boolean {
  try {
    accessSync(path, constants.X_OK)
    return statSync(path).isFile()
  } catch {
    return false
  }
}

function placesFor(name: string): string[] {
  if (basename(name) !== name) return [resolve(name)]
  // A relative entry would run whatever lies in the working directory.
  const folders = (process.env.PATH ?? '').split(delimiter).filter((folder) => isAbsolute(folder))
  return folders.map((folder) => join(folder, name))
}

/** Finds the onion router without running it. Throws `InvalidOptionsError` if there is none. */
export function findBinary({ binary, hiddenService }: TransportOptions): RouterBinary {
  const usual = /\.(anon|anyone)$/.test(hiddenService?.hostname ?? '') ? ['anon', 'tor'] : ['tor', 'anon']
  const path = (binary === undefined ? usual : [binary]).flatMap(placesFor).find(isProgram)
  if (path !== undefined) return { path, kind: /^anon/i.test(basename(path)) ? 'anon' : 'tor' }

  throw new InvalidOptionsError([
    binary === undefined
      ? {
          path: ['transport', 'managed'],
          message: 'needs tor or anon, and neither is on the path. Install one, or set transport.binary.',
        }
      : { path: ['transport', 'binary'], message: 'is not a program that can be found and run.' },
  ])
}
