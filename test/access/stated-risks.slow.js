// docs/security.md warns of these. If one of them is ever closed, the page has to follow.
import assert from 'node:assert/strict'
import { deserializeIlpPrepare, serializeIlpFulfill } from 'ilp-packet'
import { send, signed } from '../open-payments/auth/helpers.js'
import { MXN, pesosAt, skipTime, startPayer } from '../open-payments/network.js'
import { ended, mxn, serving, usd } from '../open-payments/support.js'
import { startConnector } from '../support/connector.js'
import { sha256 } from '../support/packets.js'

describe('the risks that the security page states', () => {
  it('a signed payment can be replayed within the limit of its grant, for 120 s', async () => {
    const { sender, alice, app, token, incoming, moved } = await startPayer({ limits: { debitAmount: usd(250) } })
    const json = { walletAddress: alice.url, incomingPayment: (await incoming()).id, debitAmount: usd(100) }
    const request = signed(app, 'POST', `${sender.url}/outgoing-payments`, { token: token.value, json })
    for (let count = 0; count < 2; count++) await ended(sender, (await send(request)).json)

    assert.deepEqual(await moved(), [200n, 200n])
    assert.equal((await send(request)).outcome, '403 insufficient_grant')
    skipTime(121_000)
    assert.equal((await send(request)).outcome, '401 invalid_client')
  })

  it('receiveAmount alone does not bound the debit for an asset that has no price', async () => {
    const { incoming, pay, moved } = await startPayer({
      right: serving({}, pesosAt(0.02)),
      bob: MXN,
      limits: { receiveAmount: mxn(100) },
    })
    await pay({ incomingPayment: (await incoming({ incomingAmount: mxn(100) })).id })

    const [debited, delivered] = await moved()
    assert.deepEqual([debited >= 5000n, delivered], [true, 100n])
  })

  it('the next hop can fulfil a packet whose condition is made from its data', async () => {
    const { admin, bob } = await startConnector()
    bob.respond = (packet) =>
      serializeIlpFulfill({ fulfillment: sha256(deserializeIlpPrepare(packet).data), data: Buffer.alloc(0) })

    const packet = { destination: 'test.connector.bob.far.away', amount: '5', data: btoa('an order') }
    assert.equal((await admin.post('/admin/ilp/send', packet)).body.accepted, true)
    assert.equal((await admin.balances()).bob, '-5')
  })
})
