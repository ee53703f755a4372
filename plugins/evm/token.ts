import { Turns } from '../../src/kit/index.js'
import { BYTES, type Rpc } from './rpc.js'
import type { Sdk } from './sdk.js'
import type { Call, Sender } from './sender.js'
import type { Hex } from './values.js'

const SIGNATURES = [
  'function decimals() view returns (uint8)',
  'function balanceOf(address) view returns (uint256)',
  'function allowance(address, address) view returns (uint256)',
  'function approve(address, uint256)',
] as const

const MAX_DECIMALS = 255n

/** Our holding of an ERC-20 token. */
export class Token {
  /** An allowance is one figure, so the next approval has to wait until the last one is spent. */
  readonly #turns = new Turns()

  constructor(
    private readonly parts: { readonly sdk: Sdk; readonly rpc: Rpc; readonly sender: Sender },
    private readonly address: Hex,
    private readonly holder: Hex,
  ) {}

  async decimals(): Promise<number> {
    const decimals = await this.#read('decimals', [])
    if (decimals > MAX_DECIMALS) throw new Error('there is no ERC-20 token at tokenAddress.')
    return Number(decimals)
  }

  /** Sends a call that draws the amount. It approves no more than that, so a fault in the contract risks no more. */
  spend(amount: bigint, call: Call & { readonly to: Hex }): Promise<void> {
    const { sender } = this.parts
    const approve = (allowed: bigint): Promise<unknown> =>
      sender.send({ ...call, name: 'approve', to: this.address, data: this.#encode('approve', [call.to, allowed]) })

    return this.#turns.take(this.address, async () => {
      const [balance, allowance] = await Promise.all([
        this.#read('balanceOf', [this.holder]),
        this.#read('allowance', [this.holder, call.to]),
      ])
      if (balance < amount) throw new Error(`${this.holder} has ${balance} of the token, and needs ${amount}.`)
      if (allowance < amount) {
        // USDT and its like change an allowance only from or to zero.
        if (allowance > 0n) await approve(0n)
        await approve(amount)
      }
      await sender.send(call)
    })
  }

  #encode(functionName: 'decimals' | 'balanceOf' | 'allowance' | 'approve', parameters: readonly unknown[]): Hex {
    const { sdk } = this.parts
    return sdk.encodeFunctionData({ abi: sdk.parseAbi<readonly string[]>(SIGNATURES), functionName, args: parameters })
  }

  async #read(name: 'decimals' | 'balanceOf' | 'allowance', parameters: readonly Hex[]): Promise<bigint> {
    const call = { to: this.address, data: this.#encode(name, parameters) }
    const word = /^0x.{64}/.exec(await this.parts.rpc.call('eth_call', [call, 'latest'], BYTES))?.[0]
    if (word === undefined) throw new Error('there is no ERC-20 token at tokenAddress.')
    return BigInt(word)
  }
}
