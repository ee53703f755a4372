import assert from 'node:assert/strict'
import { join } from 'node:path'
import { askForDetails, dialling, listening, plainClient, reaches } from '../plugins/payment/support.js'
import { StandIn } from '../plugins/xrp-payment/stand-in.js'
import { startConnector } from '../support/connector.js'
import { freePort } from '../support/resources.js'
import { deferred, eventually } from '../support/waiting.js'
import { sharedStore, startInstances } from './instances.js'

const XRP = { assetCode: 'XRP', assetScale: 6 }

/** Two instances with one wallet, each listening for bob on its own port. */
async function startXrp(test) {
  const [store, ledger, ports] = [await sharedStore(test), await StandIn.start(), [await freePort(), await freePort()]]
  const [wallet, stranger] = [ledger.fund(), ledger.fund()]
  const bob = (port) => ({
    ...XRP,
    plugin: 'xrp-payment',
    options: { ...listening(port), xrpServer: ledger.url, secret: wallet.seed },
  })
  const instances = await startInstances((index) =>
    startConnector({ ...store, initialConnectTimeout: 100, accounts: { bob: bob(ports[index]) } }),
  )
  for (const { bob } of instances) await eventually(async () => (await bob.getAdminInfo()).xrp?.isConnected === true)
  return { ledger, wallet, stranger, ports, instances }
}

describe('payment plugins in a cluster', () => {
  it('give a peer one tag, and credit each of its payments once', async function () {
    const { ledger, stranger, ports, instances } = await startXrp(this)
    const peers = await Promise.all(ports.map((port) => plainClient(port)))
    const [details, other] = await Promise.all(peers.map(askForDetails))
    assert.deepEqual(other, details)

    for (let count = 0; count < 12; count++) ledger.pay(stranger, details, '10')
    ledger.close()
    const index = ledger.validatedIndex
    await eventually(async () => {
      const { xrp, uncredited } = await instances[0].bob.getAdminInfo()
      return xrp.nextLedger > index && uncredited.length === 0
    })
    for (const instance of instances) await reaches(instance, 'bob', '-120')
  })

  it('pay once for a settlement that two instances sign for', async function () {
    const { ledger, wallet, stranger, instances } = await startXrp(this)
    const pay = ({ bob }) => bob.sendPayment({ address: stranger.address }, '500', 'one-settlement')
    const [isAsking, mayGoOn] = [deferred(), deferred()]
    ledger.intercept.fee = async (usual) => {
      delete ledger.intercept.fee
      isAsking.resolve()
      await mayGoOn.promise
      return usual()
    }

    const late = pay(instances[0])
    await isAsking.promise
    await pay(instances[1])
    mayGoOn.resolve()
    await assert.rejects(late, /another instance has signed/)
    await pay(instances[0])
    assert.deepEqual([ledger.paidBy(wallet), new Set(ledger.submitted).size], [['500'], 1])
  })

  it('are refused in the server role, and if they do not say that they run there', async function () {
    const [store, port] = [await sharedStore(this), await freePort()]
    const start = (plugin, options) => startConnector({ ...store, accounts: { bob: { ...XRP, plugin, options } } })
    await assert.rejects(start('xrp-payment', { role: 'server', port }), /role: cannot be server on a shared store/)
    const toy = join(import.meta.dirname, '../plugins/payment/toy-plugin.cjs')
    await assert.rejects(start(toy, dialling(port)), /does not run on a shared store/)
  })
})
