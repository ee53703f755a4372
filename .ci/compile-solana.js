// Compiles the Solana program. `node .ci/compile-solana.js` rewrites plugins/solana/compiled.ts.
import { execFileSync } from 'node:child_process'
import { readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { format, resolveConfig } from 'prettier'
import { link } from './link-sbpf.js'

export const COMPILER = 'clang-19'
export const COMPILED_PATH = join(import.meta.dirname, '../plugins/solana/compiled.ts')
const folder = join(COMPILED_PATH, '../program')

const FLAGS = [
  '-target bpfel -mcpu=v2 -mllvm -bpf-stack-size=4096',
  '-std=c23 -O2 -ffreestanding -fno-builtin -fno-strict-aliasing -fPIC',
  '-Wall -Wextra -Wconversion -Werror',
].flatMap((group) => group.split(' '))

function readErrors() {
  const [, first, code, rest] = /Ok = 0,\s+(\w+) = (\d+),([^}]+)/.exec(readFileSync(join(folder, 'errors.h'), 'utf8'))
  return Object.fromEntries([first, ...rest.match(/\w+/g)].map((name, index) => [Number(code) + index, name]))
}

export async function compiledModule() {
  const program = link(execFileSync(COMPILER, [...FLAGS, '-c', 'channels.c', '-o', '-'], { cwd: folder }))
  const text = `// Generated from program/ by \`node .ci/compile-solana.js\`. Do not edit.

    export const ERROR_NAMES: Partial<Record<number, string>> = ${JSON.stringify(readErrors())}

    export const PROGRAM = Buffer.from('${program.toString('base64')}', 'base64')`
  return format(text, { ...(await resolveConfig(COMPILED_PATH)), filepath: COMPILED_PATH })
}

if (process.argv[1] === import.meta.filename) writeFileSync(COMPILED_PATH, await compiledModule())
