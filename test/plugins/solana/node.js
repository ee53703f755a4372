// Stands in for a validator's JSON-RPC, before a ledger. Each transaction gets a slot of its own.
import assert from 'node:assert/strict'
import { once } from 'node:events'
import { createServer } from 'node:http'
import { json } from 'node:stream/consumers'
import * as kit from '@solana/kit'
import { cleanUp, freePort } from '../../support/resources.js'
import { errorOf, randomAddress } from './ledger.js'

const MAX_TRANSACTION_SIZE = 1232
const BLOCKHASH_SLOTS = 150

const rpcError = (code, data) => Object.assign(new Error('refused'), { code, data })

export class Node {
  /** What `getRecentPrioritizationFees` gives. */
  prices = []
  /** While this is a list, transactions are accepted into it and go no further. */
  waiting = undefined
  /** Of the transactions that have been run. */
  confirmationStatus = 'confirmed'
  /** While this is a map, nothing more is finalized. It has what each account was before it changed. */
  #finalized = undefined
  #statuses = new Map()
  #blockhashes = new Map()

  constructor(ledger, genesisHash) {
    this.ledger = ledger
    this.genesisHash = genesisHash
  }

  async listen() {
    const server = createServer(async (request, response) => {
      const reply = await json(request).then(
        (call) => this.#answer(call),
        () => ({ error: { code: -32_700, message: 'Parse error' } }),
      )
      response.setHeader('content-type', 'application/json').end(JSON.stringify({ jsonrpc: '2.0', ...reply }))
    })
    const port = await freePort()
    await once(server.listen(port, '127.0.0.1'), 'listening')
    cleanUp(() => server.close().closeAllConnections())
    return `http://127.0.0.1:${port}`
  }

  holdFinality() {
    this.#finalized ??= new Map()
  }

  finalize() {
    this.#finalized?.clear()
  }

  execute(transaction) {
    for (const address of kit.getCompiledTransactionMessageDecoder().decode(transaction.messageBytes).staticAccounts)
      if (this.#finalized?.has(address) === false) this.#finalized.set(address, this.ledger.account(address))
    const err = errorOf(this.ledger.svm.sendTransaction(transaction))
    this.#statuses.set(kit.getSignatureFromTransaction(transaction), { slot: this.#slot, confirmations: 0, err })
    this.ledger.moveClock({ slots: 1n })
  }

  get #slot() {
    return Number(this.ledger.svm.getClock().slot)
  }

  #answer({ id, method, params }) {
    try {
      if (!Object.hasOwn(this.#methods, method)) throw rpcError(-32_601)
      if (params.at(-1)?.minContextSlot > this.#slot) throw rpcError(-32_016, { contextSlot: this.#slot })
      return { id, result: this.#methods[method](...params) }
    } catch ({ code, message, data }) {
      return { id, error: { code: Number.isInteger(code) ? code : -32_602, message, data } }
    }
  }

  #inContext(value) {
    return { context: { slot: this.#slot }, value }
  }

  #show(address, { encoding, commitment = 'finalized', dataSlice }) {
    assert.equal(encoding, 'base64')
    const isOld = commitment === 'finalized' && this.#finalized?.has(address)
    const account = isOld ? this.#finalized.get(address) : this.ledger.account(address)
    if (account === null) return null
    const { programAddress: owner, lamports, executable, data } = account
    const shown = dataSlice ? data.subarray(dataSlice.offset, dataSlice.offset + dataSlice.length) : data
    return {
      owner,
      lamports: Number(lamports),
      executable,
      space: data.length,
      data: [shown.toString('base64'), encoding],
    }
  }

  #preflightError(transaction) {
    const { lifetimeToken } = kit.getCompiledTransactionMessageDecoder().decode(transaction.messageBytes)
    if (!(this.#blockhashes.get(lifetimeToken) >= this.#slot)) return 'BlockhashNotFound'
    if (this.#statuses.has(kit.getSignatureFromTransaction(transaction))) return 'AlreadyProcessed'
    return errorOf(this.ledger.svm.simulateTransaction(transaction))
  }

  #methods = {
    getGenesisHash: () => this.genesisHash,
    getMinimumBalanceForRentExemption: (size) => Number(this.ledger.svm.minimumBalanceForRentExemption(BigInt(size))),
    getRecentPrioritizationFees: () => this.prices.map((prioritizationFee, slot) => ({ slot, prioritizationFee })),
    getMultipleAccounts: (addresses, settings) =>
      this.#inContext(addresses.map((address) => this.#show(address, settings))),

    getProgramAccounts: (program, settings) => {
      const matches = (data, { offset, bytes, encoding }) =>
        Buffer.from(data).indexOf(Buffer.from(bytes, encoding), offset) === offset
      return this.ledger.svm
        .getProgramAccounts(program)
        .filter(({ data }) => settings.filters.every(({ memcmp }) => matches(data, memcmp)))
        .map(({ address }) => ({ pubkey: address, account: this.#show(address, settings) }))
    },

    getLatestBlockhash: () => {
      const latest = { blockhash: randomAddress(), lastValidBlockHeight: this.#slot + BLOCKHASH_SLOTS }
      this.#blockhashes.set(latest.blockhash, latest.lastValidBlockHeight)
      return this.#inContext(latest)
    },

    getSignatureStatuses: (signatures) => {
      const statuses = signatures.map((signature) => this.#statuses.get(signature))
      const { confirmationStatus } = this
      return this.#inContext(statuses.map((status) => (status ? { ...status, confirmationStatus } : null)))
    },

    sendTransaction: (text, { encoding }) => {
      const bytes = Buffer.from(text, encoding)
      assert.ok(bytes.length <= MAX_TRANSACTION_SIZE)
      const transaction = kit.getTransactionDecoder().decode(bytes)
      const err = this.#preflightError(transaction)
      if (err) throw rpcError(-32_002, { err })
      if (this.waiting) this.waiting.push(transaction)
      else this.execute(transaction)
      return kit.getSignatureFromTransaction(transaction)
    },
  }
}
