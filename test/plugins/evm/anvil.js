// The provider suite's harness, on a real chain on loopback.
import assert from 'node:assert/strict'
import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { createRequire } from 'node:module'
import { join } from 'node:path'
import { generatePrivateKey, privateKeyToAddress } from 'viem/accounts'
import { decodeFunctionData, decodeFunctionResult, encodeFunctionData, parseTransaction, toHex } from 'viem/utils'
import { ABI, CREATION_CODE } from '#built/plugins/evm/compiled.js'
import EvmProvider from '#built/plugins/evm/index.js'
import { Turns } from '#built/src/kit/index.js'
import { compile } from '../../../.ci/compile-evm.js'
import { cleanUp, freePort } from '../../support/resources.js'
import { eventually } from '../../support/waiting.js'

const platformPackage = `@foundry-rs/anvil-${process.platform}-${process.arch === 'x64' ? 'amd64' : process.arch}`
const besideAnvil = createRequire(createRequire(import.meta.url).resolve('@foundry-rs/anvil/package.json'))
const ANVIL = join(besideAnvil.resolve(`${platformPackage}/package.json`), '../bin/anvil')
const CONFIRMATIONS = 5
const HABITS = [
  'none',
  'likeUsdt',
  'returnsFalse',
  'feeWithin',
  'feeOnTop',
  'blocksByReverting',
  'blocksByBurningGas',
  'callsBack',
]

let oddToken

async function launchAnvil(number, flags) {
  const port = await freePort()
  const parameters = ['--host', '127.0.0.1', '--port', port, '--chain-id', number, '--accounts', 1, '--quiet', ...flags]
  const child = spawn(ANVIL, parameters.map(String), { stdio: 'ignore' })
  const exited = once(child, 'close')
  cleanUp(() => child.kill('SIGKILL') && exited)

  const rpcUrl = `http://127.0.0.1:${port}`
  async function rpc(method, ...params) {
    const body = JSON.stringify({ jsonrpc: '2.0', id: 1, method, params })
    const response = await fetch(rpcUrl, { method: 'POST', headers: { 'content-type': 'application/json' }, body })
    const { result, error } = await response.json()
    if (error) throw Object.assign(new Error(error.message), error)
    return result
  }
  const [from] = await eventually(() => rpc('eth_accounts'))
  const turns = new Turns()

  async function transact(to, data) {
    // Anvil may give overlapping transactions the same nonce.
    const receipt = await turns.take(from, async () => {
      const hash = await rpc('eth_sendTransaction', { from, to, data })
      return eventually(async () => (await rpc('eth_getTransactionReceipt', hash)) ?? false)
    })
    assert.equal(receipt.status, '0x1')
    return receipt.contractAddress
  }
  return { rpcUrl, rpc, transact }
}

async function deployToken({ rpc, transact }) {
  const { abi, evm } = (oddToken ??= compile(join(import.meta.dirname, 'OddToken.sol')).OddToken)
  const address = await transact(undefined, `0x${evm.bytecode.object}`)
  const encode = (functionName, ...args) => encodeFunctionData({ abi, functionName, args })
  return {
    address,
    mint: (holder, amount) => transact(address, encode('mint', holder, amount)),
    behave: (habit, target = address, callback = '0x') =>
      transact(address, encode('behave', HABITS.indexOf(habit), target, callback)),
    async read(functionName, ...args) {
      const data = await rpc('eth_call', { to: address, data: encode(functionName, ...args) }, 'latest')
      return decodeFunctionResult({ abi, functionName, data })
    },
  }
}

function transactionIn(body) {
  const { method, params } = JSON.parse(body)
  if (method !== 'eth_sendRawTransaction') return undefined
  try {
    return decodeFunctionData({ abi: ABI, data: parseTransaction(params[0]).data }).functionName
  } catch {
    return 'other'
  }
}

/** Every such chain has its contract and its token at the same addresses. */
export async function startAnvil({ number = 31_337, flags = [] } = {}) {
  const node = await launchAnvil(number, flags)
  const { rpcUrl, rpc, transact } = node
  const contract = await transact(undefined, CREATION_CODE)
  const token = await deployToken(node)

  async function fund(key) {
    await rpc('anvil_setBalance', key.address, toHex(10n ** 20n))
    await token.mint(key.address, key.tokens)
    return key
  }

  const foreignParts = {
    contract: async () => ({ registryAddress: await transact(undefined, CREATION_CODE) }),
    async token(key) {
      const other = await deployToken(node)
      await other.mint(key.address, key.tokens)
      return { tokenAddress: other.address }
    },
    async chain(key) {
      const other = await startAnvil({ number: 1337 })
      return other.entry(await other.fund(key))
    },
  }

  return {
    Provider: EvmProvider,
    rpcUrl,
    rpc,
    contract,
    token,
    fund,
    transactionIn,
    fundKey(tokens) {
      const key = generatePrivateKey()
      return fund({ address: privateKeyToAddress(key).toLowerCase(), secret: key.slice(2), tokens })
    },
    entry: async (key, variation = {}) => ({
      chainType: 'evm',
      chainId: `evm:${number}`,
      rpcUrl: variation.rpcUrl ?? rpcUrl,
      registryAddress: contract,
      tokenAddress: token.address,
      keyId: `0x${key.secret}`,
      ...(variation.waitsForMining && { confirmations: CONFIRMATIONS }),
      ...(await foreignParts[variation.foreign]?.(key)),
    }),
    tokenBalance: (address) => token.read('balanceOf', address),
    mine: () => rpc('anvil_mine', CONFIRMATIONS - 1),
    async advanceTime(seconds) {
      await rpc('evm_increaseTime', seconds)
      await rpc('evm_mine')
    },
  }
}
