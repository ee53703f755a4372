import assert from 'node:assert/strict'
import xrpl from 'xrpl'
import { startConnector } from '../../support/connector.js'
import { Disk } from '../../support/disk-store.js'
import { freePort } from '../../support/resources.js'
import { eventually } from '../../support/waiting.js'
import { PROXY_ADDRESS, startMicrosocks, watch } from '../../transport/support.js'
import { askForDetails, balanceOf, listening, plainClient, reaches } from '../payment/support.js'
import { StandIn } from './stand-in.js'

const PARTIAL_PAYMENT = 0x00020000

/** A connector whose accounts share one wallet. The test plays the peer of each, and `stranger` is its wallet. */
async function start({ ids = ['bob'], assetScale = 6, options, ledger, ...settings } = {}) {
  ledger ??= await StandIn.start()
  const [wallet, stranger, disk] = [ledger.fund(), ledger.fund(), new Disk()]
  const accounts = { alice: { assetCode: 'XRP', assetScale } }
  for (const id of ids) {
    accounts[id] = {
      assetCode: 'XRP',
      assetScale,
      plugin: 'xrp-payment',
      balance: { maximum: '1000000000', settleThreshold: '-1000000000' },
      options: { ...listening(await freePort()), xrpServer: ledger.url, secret: wallet.seed, ...options },
    }
  }
  const scene = { ledger, wallet, stranger, payee: { address: stranger.address, destinationTag: 5 }, details: {} }
  scene.start = async () => Object.assign(scene, await startConnector({ accounts, ...disk.options, ...settings }))
  scene.progress = async (id = 'bob') => (await scene[id].getAdminInfo()).xrp
  scene.caughtUp = async (id) => {
    ledger.close()
    const index = ledger.validatedIndex
    await eventually(async () => (await scene.progress(id)).nextLedger > index)
    await eventually(async () => (await scene[id ?? 'bob'].getAdminInfo()).uncredited.length === 0)
  }
  await scene.start()
  for (const id of ids) {
    await eventually(async () => (await scene.progress(id))?.isConnected === true)
    const peer = await plainClient(accounts[id].options.listener.port)
    scene.details[id] = await askForDetails(peer)
    await peer.disconnect()
  }
  return scene
}

describe('xrp-payment, being paid', () => {
  it('credits only what was delivered, in XRP, with success, to its own tag', async () => {
    const scene = await start()
    const { ledger, stranger, details } = scene
    const token = { currency: 'USD', issuer: stranger.address, value: '900' }
    ledger.pay(stranger, details.bob, '9000000', { Flags: PARTIAL_PAYMENT, SendMax: token, delivered: '3' })
    ledger.pay(stranger, details.bob, token)
    ledger.pay(stranger, details.bob, '900000000')
    ledger.pay(stranger, { address: details.bob.address }, '100')
    ledger.pay(stranger, { ...details.bob, destinationTag: details.bob.destinationTag - 1 }, '200')
    ledger.pay(scene.wallet, { ...details.bob, address: stranger.address }, '400')
    await scene.caughtUp()

    assert.equal(ledger.history.length, 6)
    assert.equal(ledger.history[2].result, 'tecUNFUNDED_PAYMENT')
    assert.equal(await balanceOf(scene, 'bob'), '-3')
  })

  it('credits nothing that is not validated', async () => {
    const scene = await start()
    const { ledger, stranger, details } = scene
    ledger.intercept.account_tx = (usual, { forward }) => {
      const result = usual()
      if (!forward || result.transactions.length === 0) return result
      shown++
      return { ...result, transactions: result.transactions.map((entry) => ({ ...entry, validated: false })) }
    }
    let shown = 0
    ledger.pay(stranger, details.bob, '70')
    await eventually(() => shown > 1)
    assert.equal(await balanceOf(scene, 'bob'), '0')

    delete ledger.intercept.account_tx
    await reaches(scene, 'bob', '-70')
  })

  it('carries drops that are less than a unit at scale 2', async () => {
    const scene = await start({ assetScale: 2 })
    scene.ledger.pay(scene.stranger, scene.details.bob, '16000')
    await reaches(scene, 'bob', '-1')
    scene.ledger.pay(scene.stranger, scene.details.bob, '4000')
    await reaches(scene, 'bob', '-2')
  })

  it('catches up, page by page, and on ledgers that the server lacked at first', async () => {
    const scene = await start()
    const { ledger, stranger, details } = scene
    await scene.app.shutdown()
    ledger.pay(stranger, details.bob, '1000')
    ledger.close(5)
    ledger.oldestIndex = ledger.validatedIndex
    for (let count = 0; count < 25; count++) ledger.pay(stranger, details.bob, '1')
    ledger.close(50)

    await scene.start()
    await scene.caughtUp()
    assert.equal(await balanceOf(scene, 'bob'), '-25')
    assert.equal((await scene.progress()).unreadLedgers.length, 1)

    ledger.oldestIndex = 1
    await scene.caughtUp()
    assert.equal(await balanceOf(scene, 'bob'), '-1025')
    assert.deepEqual((await scene.progress()).unreadLedgers, [])
  })

  it('reconnects, and finds what it missed', async () => {
    const scene = await start()
    const { ledger } = scene
    ledger.isOffline = true
    ledger.hangUp()
    await eventually(async () => !(await scene.progress()).isConnected)
    ledger.pay(scene.stranger, scene.details.bob, '8')
    ledger.close()
    ledger.isOffline = false
    await reaches(scene, 'bob', '-8')
  })

  it('keeps apart the accounts that share an address', async () => {
    const scene = await start({ ids: ['bob', 'carol'] })
    const { address, destinationTag } = scene.details.bob
    scene.ledger.pay(scene.stranger, scene.details.carol, '9')
    await scene.caughtUp('bob')
    await scene.caughtUp('carol')

    assert.deepEqual([await balanceOf(scene, 'bob'), await balanceOf(scene, 'carol')], ['0', '-9'])
    const name = `xrp-tag:${address}:${destinationTag}`
    assert.deepEqual([await scene.carol.services.reserve(name), await scene.bob.services.reserve(name)], [false, true])
  })

  it('reaches the server through the proxy', async function () {
    const [ledger, proxy] = [await StandIn.start(), await startMicrosocks(this)]
    const front = await watch(ledger.port)
    const transport = { type: 'socks5', socksUrl: `socks5h://127.0.0.1:${proxy.port}` }
    await start({ ledger, transport, options: { xrpServer: `ws://127.0.0.1:${front.port}` } })
    assert.deepEqual([...new Set(front.callers)], [PROXY_ADDRESS])
  })
})

describe('xrp-payment, paying', () => {
  it('pays once for an id, and twice for two that are alike', async () => {
    const { bob, ledger, wallet, payee } = await start()
    await Promise.all(['one', 'one', 'two'].map((id) => bob.sendPayment(payee, '50', id)))
    await bob.sendPayment(payee, '50', 'one')
    assert.deepEqual(ledger.paidBy(wallet), ['50', '50'])
    assert.equal(ledger.history[0].transaction.DestinationTag, 5)
  })

  it('signs anew only after the last ledger of a transaction has passed', async () => {
    const { bob, ledger, wallet, payee } = await start()
    ledger.isExcluding = true
    const expired = assert.rejects(bob.sendPayment(payee, '50', 'id'), /never included/)
    await eventually(() => ledger.submitted.length > 0)
    await expired
    assert.equal(new Set(ledger.submitted).size, 1)
    assert.ok(ledger.validatedIndex >= xrpl.decode(ledger.submitted[0]).LastLedgerSequence)

    ledger.isExcluding = false
    await bob.sendPayment(payee, '50', 'id')
    assert.deepEqual(ledger.paidBy(wallet), ['50'])
  })

  it('does not take a gap in the history for proof that a transaction was lost', async () => {
    const { bob, ledger, wallet, payee } = await start()
    ledger.intercept.submit = (usual) => {
      const answer = usual()
      ledger.close(30)
      ledger.oldestIndex = ledger.validatedIndex
      return answer
    }
    for (let count = 0; count < 2; count++) await assert.rejects(bob.sendPayment(payee, '50', 'id'), /lgrIdxMalformed/)

    ledger.oldestIndex = 1
    await bob.sendPayment(payee, '50', 'id')
    assert.deepEqual([ledger.paidBy(wallet), ledger.submitted.length], [['50'], 1])
  })

  it('pays for both accounts when they have taken the same sequence number', async () => {
    const { bob, carol, ledger, wallet, payee } = await start({ ids: ['bob', 'carol'] })
    ledger.intercept.submit = async (usual) => (await eventually(() => ledger.submitted.length > 1), usual())
    const payBoth = () => Promise.allSettled([bob.sendPayment(payee, '50', 'b'), carol.sendPayment(payee, '50', 'c')])

    assert.deepEqual((await payBoth()).map(({ status }) => status).sort(), ['fulfilled', 'rejected'])
    assert.deepEqual(ledger.paidBy(wallet), ['50'])
    await payBoth()
    assert.deepEqual(ledger.paidBy(wallet), ['50', '50'])
  })

  it('rests after a transaction that was included and failed, and then tries again', async () => {
    const { bob, ledger, wallet, payee } = await start()
    const pay = () => bob.sendPayment(payee, '500000000', 'id')
    for (let count = 0; count < 5; count++) {
      ledger.close(16)
      await assert.rejects(pay(), /tecUNFUNDED_PAYMENT/)
    }
    await assert.rejects(pay(), /waiting after/)

    ledger.account(wallet).balance += 500_000_000n
    ledger.close(16)
    await pay()
    assert.deepEqual(ledger.paidBy(wallet), ['500000000'])
  })

  it('never offers more than the fee cap', async () => {
    const { bob, ledger, payee } = await start({ options: { maxFeeDrops: 40 } })
    ledger.baseFee = 41n
    await assert.rejects(bob.sendPayment(payee, '50', 'id'), /maxFeeDrops/)
    Object.assign(ledger, { baseFee: 10n, openLedgerFee: 5000n })
    await bob.sendPayment(payee, '50', 'id')
    assert.deepEqual([...new Set(ledger.submitted.map((blob) => xrpl.decode(blob).Fee))], ['40'])
  })

  it('refuses details that are not an address and a tag', async () => {
    const { bob, ledger, wallet, payee } = await start()
    for (const details of ['text', { address: 'r1' }, { address: wallet.address }, { ...payee, destinationTag: -1 }])
      await assert.rejects(bob.sendPayment(details, '50', 'id'), /payment details/)
    assert.deepEqual(ledger.submitted, [])
  })

  it('refuses another asset, and a secret that is no seed without repeating it', async () => {
    const options = { ...listening(await freePort()), xrpServer: 'ws://127.0.0.1:1', secret: 'hunter2-hunter2' }
    const startWith = (assetCode) =>
      startConnector({ accounts: { bob: { plugin: 'xrp-payment', assetCode, options } } })
    await assert.rejects(startWith('USD'), /assetCode is XRP/)
    await assert.rejects(startWith('XRP'), ({ message }) => /seed/.test(message) && !message.includes('hunter2'))
  })
})

describe('the stand-in server', () => {
  it("refuses another key's signature, a used sequence number and a passed last ledger", async () => {
    const ledger = await StandIn.start()
    const [payer, payee] = [ledger.fund(), ledger.fund()]
    assert.throws(() => ledger.pay(payer, payee, '1', { Account: payee.address }), /invalidTransaction/)
    assert.equal(ledger.pay(payer, payee, '1'), 'tesSUCCESS')
    assert.equal(ledger.pay(payer, payee, '1', { Sequence: 1 }), 'tefPAST_SEQ')
    assert.equal(ledger.pay(payer, payee, '1', { LastLedgerSequence: 1000 }), 'tefMAX_LEDGER')
  })
})
