// What every chain provider has to pass. Call each part in a `describe` of its own file, so that they run side by side.

/**
 * @typedef {() => Promise<Chain>} StartChain Starts a chain with the contract and a token, and registers its end with
 *   `cleanUp`.
 *
 * @typedef {object} Chain
 * @property {Function} Provider
 * @property {number} [scale] The token's decimal places, if they are not 6.
 * @property {string} rpcUrl An HTTP endpoint. The suite puts a proxy before it, to cut it off or to kill at a call.
 * @property {(tokens: bigint) => Promise<Key>} fundKey A new key with these tokens, and coin for the fees.
 * @property {(key: Key, variation?: Variation) => Promise<object>} entry An entry of `chainProviders`.
 * @property {(address: string) => Promise<bigint>} tokenBalance If the token is the coin, as if there were no fees.
 * @property {(seconds: number) => Promise<void>} advanceTime
 * @property {() => Promise<void>} mine Confirms all that has happened.
 * @property {(body: string) => string | undefined} transactionIn If this request submits a transaction, the name of
 *   the provider's method that it is for, or any other name for a preparatory one.
 *
 * @typedef {{address: string, secret: string}} Key
 *
 * @typedef {object} Variation
 * @property {string} [rpcUrl]
 * @property {'token' | 'contract' | 'chain'} [foreign] All is the same but this, and the key has funds there too.
 * @property {boolean} [waitsForMining] Nothing new counts as confirmed until `mine`.
 */

export { testCalls } from './provider-suite/calls.js'
export { testClaims } from './provider-suite/claims.js'
export { testCrashes } from './provider-suite/crashes.js'
export { testSettlement } from './provider-suite/settlement.js'
