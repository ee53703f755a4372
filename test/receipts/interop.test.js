import assert from 'node:assert/strict'
import { randomBytes } from 'node:crypto'
import { setupPayment, startQuote, pay } from '@interledger/pay'
import { StreamServer } from '@interledger/stream-receiver'
import { deserializeIlpPrepare, isIlpReply, serializeIlpReply } from 'ilp-packet'
import { createConnection, createServer } from 'ilp-protocol-stream'
import { startConnector } from '../support/connector.js'
import { cleanUp } from '../support/resources.js'
import { startReceiver, startVerifierProcess, sumOfCredits } from './support.js'

const ASSET = { code: 'USD', scale: 2 }
const ignore = () => undefined

/** The plugin that the holder of this account would have. */
const farEndOf = (account) => ({
  connect: async () => undefined,
  disconnect: async () => undefined,
  isConnected: () => true,
  sendData: (packet) => account.dataHandler(packet),
  registerDataHandler: (handler) => (account.respond = handler),
  deregisterDataHandler: ignore,
})

const RECEIVERS = {
  async 'ilp-protocol-stream'(plugin) {
    const server = await createServer({ plugin })
    cleanUp(() => server.close())
    server.on('connection', (connection) =>
      connection.on('error', ignore).on('stream', (stream) => stream.on('error', ignore).setReceiveMax(Infinity)),
    )
    return ({ nonce, secret }) => {
      const { destinationAccount, sharedSecret } = server.generateAddressAndSecret({
        receiptNonce: nonce,
        receiptSecret: secret,
      })
      return { address: destinationAccount, sharedSecret }
    }
  },

  async '@interledger/stream-receiver'(plugin) {
    const server = new StreamServer({ serverSecret: randomBytes(32), serverAddress: 'test.connector.bob' })
    const totals = new Map()
    plugin.registerDataHandler(async (packet) => {
      const prepare = deserializeIlpPrepare(packet)
      const money = server.createReply(prepare)
      if (isIlpReply(money)) return serializeIlpReply(money)
      totals.set(money.connectionId, (totals.get(money.connectionId) ?? 0n) + BigInt(prepare.amount))
      money.setTotalReceived(String(totals.get(money.connectionId)))
      return serializeIlpReply(money.accept())
    })
    return (receiptSetup) => {
      const { ilpAddress, sharedSecret } = server.generateCredentials({ receiptSetup, asset: ASSET })
      return { address: ilpAddress, sharedSecret }
    }
  },
}

/** Each pays 1000, and hands over every receipt that it gets. */
const SENDERS = {
  async 'ilp-protocol-stream'(plugin, destinationAccount, sharedSecret, onReceipt) {
    const connection = await createConnection({ plugin, destinationAccount, sharedSecret })
    const stream = connection.createStream()
    await stream.on('outgoing_money', () => onReceipt(stream.receipt)).sendTotal('1000')
    await connection.end()
  },

  async '@interledger/pay'(plugin, destinationAddress, sharedSecret, onReceipt) {
    const destination = await setupPayment({ plugin, destinationAddress, sharedSecret, destinationAsset: ASSET })
    const quote = await startQuote({ plugin, destination, amountToSend: 1000n, sourceAsset: ASSET })
    const progressHandler = ({ streamReceipt }) => streamReceipt && onReceipt(Buffer.from(streamReceipt))
    assert.equal((await pay({ plugin, destination, quote, progressHandler })).error, undefined)
  },
}

describe('receipts of other STREAM software', () => {
  for (const [name, listen] of Object.entries(RECEIVERS)) {
    it(`add up to what ${name} was paid, by either sender`, async () => {
      const { alice, bob, admin } = await startConnector({ accounts: { alice: { maxPacketAmount: '250' }, bob: {} } })
      const receiver = await startReceiver(await listen(farEndOf(bob)))
      const verifier = await startVerifierProcess()

      for (const send of Object.values(SENDERS)) {
        const { body } = await verifier.query(receiver.url)
        const receipts = []
        await send(farEndOf(alice), body.destination_account, Buffer.from(body.shared_secret, 'base64'), (receipt) =>
          receipts.push(receipt.toString('base64')),
        )

        assert.ok(new Set(receipts).size > 1)
        assert.equal(sumOfCredits(await Promise.all(receipts.map(verifier.credit))), 1000n)
        assert.equal(await verifier.credit(receipts.at(-1)), 400)
      }
      assert.equal((await admin.balances()).bob, '-2000')
    })
  }
})
