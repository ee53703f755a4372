// Compiles the EVM contract. `node .ci/compile-evm.js` rewrites plugins/evm/compiled.ts.
import { readFileSync, writeFileSync } from 'node:fs'
import { createRequire } from 'node:module'
import { basename, join } from 'node:path'
import { format, resolveConfig } from 'prettier'
import solc from 'solc'

const require = createRequire(import.meta.url)
const folder = join(import.meta.dirname, '../plugins/evm')
export const COMPILED_PATH = join(folder, 'compiled.ts')

const SETTINGS = {
  // The oldest instruction set in wide use, so that the contract runs on any EVM chain.
  evmVersion: 'paris',
  optimizer: { enabled: true, runs: 200 },
  // Without the hash of the source, a changed comment leaves deployed contracts recognisable.
  metadata: { appendCBOR: false },
}
const OUTPUTS = ['abi', 'evm.bytecode.object', 'evm.deployedBytecode.object']

/** The contracts of one file, by name. A warning counts as a failure. */
export function compile(path) {
  const name = basename(path)
  const input = {
    language: 'Solidity',
    sources: { [name]: { content: readFileSync(path, 'utf8') } },
    settings: { ...SETTINGS, outputSelection: { [name]: { '*': OUTPUTS } } },
  }
  const readImport = (imported) => ({ contents: readFileSync(require.resolve(imported), 'utf8') })
  const { errors = [], contracts } = JSON.parse(solc.compile(JSON.stringify(input), { import: readImport }))
  const faults = errors.filter(({ severity, sourceLocation }) => severity === 'error' || sourceLocation?.file === name)
  if (faults.length > 0) throw new Error(faults.map(({ formattedMessage }) => formattedMessage).join('\n'))
  return contracts[name]
}

export async function compiledModule() {
  const { abi, evm } = compile(join(folder, 'PaymentChannels.sol')).PaymentChannels
  const text = `// Generated from PaymentChannels.sol by \`node .ci/compile-evm.js\`. Do not edit.

    export const ABI = ${JSON.stringify(abi, (key, value) => (key === 'internalType' ? undefined : value))} as const

    /** What a deployment sends. */
    export const CREATION_CODE: \`0x\${string}\` = '0x${evm.bytecode.object}'

    /** What the chain then holds. */
    export const RUNTIME_CODE: \`0x\${string}\` = '0x${evm.deployedBytecode.object}'`
  return format(text, { ...(await resolveConfig(COMPILED_PATH)), filepath: COMPILED_PATH })
}

if (process.argv[1] === import.meta.filename) writeFileSync(COMPILED_PATH, await compiledModule())
