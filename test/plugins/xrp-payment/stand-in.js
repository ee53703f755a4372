// An XRP Ledger server for tests, after the documentation of API version 2. It knows only payments.
import { once } from 'node:events'
import { createServer } from 'node:http'
import { createServer as createSecureServer } from 'node:https'
import { WebSocketServer } from 'ws'
import xrpl from 'xrpl'
import { cleanUp } from '../../support/resources.js'

const BASE_RESERVE = 1_000_000n
const CLOSE_INTERVAL_MS = 100
const PAGE_LIMIT = 10

const refusal = (error, more) => Object.assign(new Error(error), { answer: { error, ...more } })

function isSignedByOwner(blob, { SigningPubKey, Account }) {
  try {
    return xrpl.verifySignature(blob) && xrpl.deriveAddress(SigningPubKey) === Account
  } catch {
    return false
  }
}

export class StandIn {
  validatedIndex = 1000
  /** Ledgers before this one are not in the server's history. */
  oldestIndex = 1
  baseFee = 10n
  openLedgerFee = 10n
  /** While set, ledgers close without what was submitted. */
  isExcluding = false
  isOffline = false
  /** By command: runs in its place, and gets the usual answer as a function. */
  intercept = {}
  /** Every blob that came, also if it was intercepted. */
  submitted = []
  /** The transactions of validated ledgers. */
  history = []
  #accounts = new Map()
  #open = []
  #subscribers = new Set()
  #server

  static async start(tls) {
    const ledger = new StandIn()
    await ledger.#listen(tls)
    return ledger
  }

  /** A new wallet that has an account. */
  fund(drops = 100_000_000n, algorithm = 'ed25519') {
    const wallet = xrpl.Wallet.generate(algorithm)
    this.#accounts.set(wallet.address, { balance: drops, sequence: 1 })
    return wallet
  }

  account({ address }) {
    return this.#accounts.get(address)
  }

  /** The amounts that the wallet has paid with success. */
  paidBy({ address }) {
    return this.history
      .filter(({ transaction, result }) => transaction.Account === address && result === 'tesSUCCESS')
      .map(({ transaction }) => transaction.Amount)
  }

  /** Signs and submits a payment. `delivered` stands for what paths through order books would have brought. */
  pay(wallet, { address, destinationTag }, Amount, { delivered, ...fields } = {}) {
    const { tx_blob: blob } = wallet.sign({
      TransactionType: 'Payment',
      Account: wallet.address,
      Destination: address,
      ...(destinationTag !== undefined && { DestinationTag: destinationTag }),
      Amount,
      Fee: '10',
      Sequence: this.#nextSequence(wallet.address),
      ...fields,
    })
    return this.#admit(blob, delivered)
  }

  close(count = 1) {
    for (let closed = 0; closed < count; closed++) {
      const index = ++this.validatedIndex
      if (!this.isExcluding) for (const entry of this.#open.splice(0)) this.#apply(entry, index)
      this.#open = this.#open.filter(({ transaction }) => !(transaction.LastLedgerSequence <= index))
    }
    const news = JSON.stringify({ type: 'ledgerClosed', ledger_index: this.validatedIndex })
    for (const socket of this.#subscribers) socket.send(news)
  }

  /** Forgets what was submitted and is in no ledger yet, as a restart would. */
  dropOpen() {
    this.#open = []
  }

  hangUp() {
    for (const socket of this.#server.clients) socket.terminate()
  }

  async #listen(tls) {
    const server = tls ? createSecureServer(tls) : createServer()
    this.#server = new WebSocketServer({ server, verifyClient: () => !this.isOffline })
    this.#server.on('connection', (socket) => {
      socket.on('error', () => undefined).on('close', () => this.#subscribers.delete(socket))
      socket.on('message', (text) => this.#answer(socket, JSON.parse(text)))
    })
    await once(server.listen(0, '127.0.0.1'), 'listening')
    this.port = server.address().port
    this.url = `${tls ? 'wss' : 'ws'}://127.0.0.1:${this.port}`
    const closer = setInterval(() => this.close(), CLOSE_INTERVAL_MS)
    cleanUp(() => {
      clearInterval(closer)
      this.hangUp()
      server.close()
    })
  }

  async #answer(socket, request) {
    const { id, command } = request
    const usual = () => {
      if (request.api_version !== 2 && command !== 'ping') throw refusal('invalid_API_version')
      if (!Object.hasOwn(this.#commands, command)) throw refusal('unknownCmd')
      return this.#commands[command](request, socket)
    }
    if (command === 'submit') this.submitted.push(request.tx_blob)
    try {
      const result = await (this.intercept[command] ?? usual)(usual, request)
      socket.send(JSON.stringify({ id, type: 'response', status: 'success', result }))
    } catch (error) {
      if (error.answer === undefined) throw error
      socket.send(JSON.stringify({ id, type: 'response', status: 'error', ...error.answer, request }))
    }
  }

  #commands = {
    ping: () => ({}),

    server_info: () => ({ info: { network_id: 1, complete_ledgers: `${this.oldestIndex}-${this.validatedIndex}` } }),

    subscribe: ({ streams }, socket) => {
      if (streams.includes('ledger')) this.#subscribers.add(socket)
      return { ledger_index: this.validatedIndex }
    },

    fee: () => ({
      drops: {
        base_fee: String(this.baseFee),
        minimum_fee: String(this.baseFee),
        open_ledger_fee: String(this.openLedgerFee),
      },
    }),

    account_info: ({ account, ledger_index: which }) => {
      const found = this.#accounts.get(account)
      if (found === undefined) throw refusal('actNotFound')
      const data = { Account: account, Balance: String(found.balance), Sequence: found.sequence }
      if (which === 'validated') return { account_data: data, ledger_index: this.validatedIndex, validated: true }
      return {
        account_data: { ...data, Sequence: this.#nextSequence(account) },
        ledger_current_index: this.validatedIndex + 1,
        validated: false,
      }
    },

    submit: ({ tx_blob: blob }) => ({ engine_result: this.#admit(blob), tx_blob: blob }),

    tx: ({ transaction: hash, min_ledger: first, max_ledger: last }) => {
      if (first > last) throw refusal('invalidLgrRange')
      if (last - first > 1000) throw refusal('excessiveLgrRange')
      const found = [...this.history, ...this.#open].find((entry) => entry.hash === hash)
      if (found !== undefined && !(found.index < this.oldestIndex)) return StandIn.describe(found)
      throw refusal('txnNotFound', first && { searched_all: first >= this.oldestIndex && last <= this.validatedIndex })
    },

    account_tx: ({ account, ledger_index_min: min = -1, ledger_index_max: max = -1, forward, limit, marker }) => {
      const [first, last] = [min === -1 ? this.oldestIndex : min, max === -1 ? this.validatedIndex : max]
      if (first < this.oldestIndex || last > this.validatedIndex) throw refusal('lgrIdxMalformed')
      if (first > last) throw refusal('lgrIdxsInvalid')
      const found = this.history.filter(
        ({ transaction, index }) =>
          index >= first && index <= last && [transaction.Account, transaction.Destination].includes(account),
      )
      if (!forward) found.reverse()
      const start = marker?.seq ?? 0
      const end = start + Math.min(limit ?? PAGE_LIMIT, PAGE_LIMIT)
      return {
        account,
        ledger_index_min: first,
        ledger_index_max: last,
        transactions: found.slice(start, end).map(StandIn.describe),
        ...(end < found.length && { marker: { ledger: found[end].index, seq: end } }),
        validated: true,
      }
    },
  }

  static describe({ transaction: { Amount, ...fields }, hash, index, result, delivered }) {
    const common = { tx_json: { ...fields, DeliverMax: Amount }, hash, validated: index !== undefined }
    if (index === undefined) return common
    const meta = { TransactionResult: result, ...(result === 'tesSUCCESS' && { delivered_amount: delivered }) }
    return { ...common, ledger_index: index, meta }
  }

  #nextSequence(address) {
    const waiting = this.#open.filter(({ transaction }) => transaction.Account === address)
    return this.#accounts.get(address).sequence + waiting.length
  }

  #admit(blob, delivered) {
    const transaction = xrpl.decode(blob)
    const { Account, Sequence, LastLedgerSequence, Fee, Amount } = transaction
    if (!isSignedByOwner(blob, transaction)) throw refusal('invalidTransaction')
    if (!this.#accounts.has(Account)) return 'terNO_ACCOUNT'
    if (Sequence < this.#nextSequence(Account)) return 'tefPAST_SEQ'
    if (Sequence > this.#nextSequence(Account)) return 'terPRE_SEQ'
    if (LastLedgerSequence <= this.validatedIndex) return 'tefMAX_LEDGER'
    if (BigInt(Fee) < this.baseFee) return 'telINSUF_FEE_P'
    this.#open.push({ transaction, hash: xrpl.hashes.hashSignedTx(blob), delivered: delivered ?? Amount })
    return 'tesSUCCESS'
  }

  #apply(entry, index) {
    const { transaction, delivered } = entry
    const [from, to] = [transaction.Account, transaction.Destination].map((address) => this.#accounts.get(address))
    if (transaction.Sequence !== from.sequence) return
    from.sequence++
    from.balance -= BigInt(transaction.Fee)

    const drops = typeof delivered === 'string' ? BigInt(delivered) : 0n
    let result = 'tesSUCCESS'
    if (to === undefined) result = 'tecNO_DST_INSUF_XRP'
    else if (from.balance - drops < BASE_RESERVE) result = 'tecUNFUNDED_PAYMENT'
    else [from.balance, to.balance] = [from.balance - drops, to.balance + drops]
    this.history.push({ ...entry, index, result })
  }
}
