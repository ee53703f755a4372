import assert from 'node:assert/strict'
import { hash, randomUUID } from 'node:crypto'
import { createRequire } from 'node:module'
import { serializeIlpFulfill } from 'ilp-packet'
import Default, { PluginPayment } from 'ilp-switchyard/plugins/payment'
import { holdReads, tally, times, whenOneGives } from '../../limits/support.js'
import { startConnector } from '../../support/connector.js'
import { Disk } from '../../support/disk-store.js'
import { fulfill, prepare, read } from '../../support/packets.js'
import { launch } from '../../support/processes.js'
import { cleanUp, freePort, temporaryFolder } from '../../support/resources.js'
import { eventually } from '../../support/waiting.js'
import { PROXY_ADDRESS, startMicrosocks, watch } from '../../transport/support.js'
import { askForDetails, balanceOf, dialling, host, listening, plainClient, reaches } from './support.js'

const require = createRequire(import.meta.url)
const TOY = require.resolve('./toy-plugin.cjs')
const ToyPlugin = require(TOY)
const ignore = () => undefined
const _log = { error: ignore, warn: ignore, info: ignore, debug: ignore, trace: ignore }

async function standalone(options, { Plugin = ToyPlugin, isListening = true } = {}) {
  const plugin = new Plugin({ wallet: randomUUID(), _log, ...options })
  plugin.received = []
  plugin.listen = () => plugin.registerMoneyHandler(async (amount) => void plugin.received.push(amount))
  if (isListening) plugin.listen()
  plugin.registerDataHandler(async (packet) => (plugin.answer ?? fulfill)(packet))
  cleanUp(() => plugin.disconnect())
  await plugin.connect()
  return plugin
}

function flakyStore() {
  const values = new Map()
  const store = { failures: 0, get: async (key) => values.get(key) }
  store.put = async (key, value) => {
    if (store.isFailing && ++store.failures) throw new Error('the disk is full')
    values.set(key, value)
  }
  return store
}

const toyAccount = (options, more) => ({ plugin: TOY, options: { wallet: randomUUID(), ...options }, ...more })
const receives = (plugin, amounts) => eventually(() => assert.deepEqual(plugin.received, amounts))

describe('PluginPayment', () => {
  it('is the default export, a named one, and what require gives', () => {
    const required = require('ilp-switchyard/plugins/payment')
    for (const found of [Default, required, required.PluginPayment, required.default])
      assert.equal(found, PluginPayment)
  })

  it('pays both ways with no connector', async () => {
    const port = await freePort()
    const [a, b] = [await standalone(listening(port)), await standalone(dialling(port))]
    await a.sendMoney('5')
    await b.sendMoney('7')
    await receives(a, ['7'])
    await receives(b, ['5'])
    assert.equal(read(await a.sendData(prepare())).outcome, 'fulfilled')
  })

  it('says that nothing was sent if the peer gives no details', async () => {
    const plugin = await standalone(listening(await freePort()))
    await assert.rejects(plugin.sendMoney('5'), { isNotSent: true })
  })

  it("carries what is less than the ledger's unit", async () => {
    const Plugin = class extends ToyPlugin {
      static ledgerScale = 2
    }
    const port = await freePort()
    const a = await standalone({ ...listening(port), assetScale: 4 }, { Plugin })
    const b = await standalone({ ...dialling(port), assetScale: 4 }, { Plugin })
    for (const amount of ['60', '170', '70']) await b.sendMoney(amount)
    assert.deepEqual(b.paid, ['2', '1'])
    await receives(a, ['200', '100'])
  })

  it('keeps money through a failing store and a restart until there is a handler, and credits an id once', async () => {
    const [port, _store] = [await freePort(), flakyStore()]
    const first = await standalone({ ...listening(port), _store }, { isListening: false })
    const { userId } = await askForDetails(await plainClient(port))
    _store.isFailing = true
    const stored = first.emitAsync('money', userId, '1', 'id')
    await eventually(() => _store.failures > 1)
    _store.isFailing = false
    await stored
    await first.emitAsync('money', userId, 2)
    await first.emitAsync('money', 'a stranger', '4')
    await assert.rejects(first.emitAsync('money', userId, '-8'), /whole number/)
    await first.disconnect()

    const second = await standalone({ ...listening(await freePort()), _store }, { isListening: false })
    second.listen()
    await receives(second, ['1', '2'])
    await second.emitAsync('money', userId, '1', 'id')
    await second.emitAsync('money', userId, '16')
    await receives(second, ['1', '2', '16'])
  })

  it('settles inside the connector, on its public listener, and takes no Transfer for money', async () => {
    const publicPort = await freePort()
    const balance = { maximum: '1000', settleThreshold: '-50' }
    const connector = await startConnector({
      publicPort,
      publicHost: host,
      accounts: { alice: {}, bob: toyAccount({ listener: { secret: 'link-secret' } }, { balance }) },
    })
    const peer = await standalone(dialling(publicPort))
    await connector.alice.send({ amount: 60 })
    await receives(peer, ['60'])
    await peer.sendMoney('25')
    await reaches(connector, 'bob', '-25')

    const transfer = { type: 7, requestId: 8, data: { amount: '500', protocolData: [] } }
    await assert.rejects((await plainClient(publicPort))._call('', transfer), /No sendMoney/)
    assert.equal(await balanceOf(connector, 'bob'), '-25')
  })

  it('dials through the proxy', async function () {
    const [port, proxy] = [await freePort(), await startMicrosocks(this)]
    const peer = await standalone(listening(port))
    const front = await watch(port)
    await startConnector({
      transport: { type: 'socks5', socksUrl: `socks5h://${host}:${proxy.port}` },
      accounts: { bob: toyAccount(dialling(front.port)) },
    })
    await eventually(() => peer.isConnected())
    assert.deepEqual(front.callers, [PROXY_ADDRESS])
  })

  it('runs the example in the docs', async () => {
    const example = launch(require.resolve('../../../docs/examples/payment-plugin/run.js'), [
      temporaryFolder(),
      await freePort(),
    ])
    assert.equal(await example.exited, 0, example.stderr)
    assert.equal(example.stdout, 'The shop was paid 250.\n')
  })
})

describe('PluginPayment as a server', () => {
  async function startServer(options) {
    const [port, disk] = [await freePort(), new Disk()]
    const scene = { disk }
    scene.start = async () => {
      const users = toyAccount({ role: 'server', port, host, ...options })
      Object.assign(scene, await startConnector({ accounts: { alice: {}, users }, ...disk.options }))
      await eventually(() => scene.users.isConnected())
    }
    scene.join = async (token) => {
      const user = await standalone(dialling(port, token))
      const userId = hash('sha256', token, 'base64url')
      const send = async (amount) => read(await user.sendData(prepare({ amount, destination: 'test.connector.alice' })))
      const ask = async (more) => (await scene.admin.post('/accounts/users', { userId, ...more })).body.result
      return Object.assign(user, {
        ask,
        spend: async (amount) => (await send(amount)).outcome,
        earn: (amount) => scene.alice.send({ amount, destination: `test.connector.users.${userId}` }),
        owes: (expected) => eventually(async () => assert.deepEqual(await ask(), { balance: expected })),
      })
    }
    await scene.start()
    return scene
  }

  it('lets each user spend its own deposit and no more, also after a restart', async () => {
    const scene = await startServer({ settleThreshold: '-10' })
    const [ann, ben] = [await scene.join('ann'), await scene.join('ben')]
    await ann.sendMoney('100')
    await ann.owes('-100')
    await reaches(scene, 'users', '-100')
    assert.equal(await ben.spend(1), 'T04')
    assert.deepEqual((await Promise.all([ann.spend(60), ann.spend(60)])).sort(), ['T04', 'fulfilled'])

    await scene.app.shutdown()
    await scene.start()
    const again = await scene.join('ann')
    assert.deepEqual([await again.spend(41), await again.spend(40)], ['T04', 'fulfilled'])
    assert.deepEqual(ann.received, [])
  })

  it('gives T03 to a user with 1,024 packets waiting for the store, and serves the others', async () => {
    const scene = await startServer()
    const [ann, ben] = [await scene.join('ann'), await scene.join('ben')]
    const release = holdReads(scene.disk, (key) => key.includes(hash('sha256', 'ann', 'base64url')))
    const outcomes = times(1025, () => ann.spend(1))
    await whenOneGives(outcomes, 'T03')
    assert.equal(await ben.spend(1), 'T04')
    release()
    assert.deepEqual(tally(await Promise.all(outcomes)), { T03: 1, T04: 1024 })
    assert.equal(await ann.spend(1), 'T04')
  })

  it('pays each user what it has earned, and nothing for a wrong fulfillment', async () => {
    const scene = await startServer({ settleThreshold: '-50' })
    const [ann, ben] = [await scene.join('ann'), await scene.join('ben')]
    await ben.earn(50)
    await ann.earn(70)
    ben.answer = () => serializeIlpFulfill({ fulfillment: Buffer.alloc(32), data: Buffer.alloc(0) })
    await ben.earn(900)

    await receives(ann, ['70'])
    await ann.owes('0')
    await ben.owes('-50')
    assert.deepEqual(scene.users.paid, ['70'])
  })

  it('repeats a payout that was not sent, and leaves one in doubt to the operator', async () => {
    const scene = await startServer({ settleThreshold: '0' })
    const failures = [Object.assign(new Error('no funds'), { isNotSent: true }), new Error('timed out')]
    scene.users.beforePayment = () => Promise.reject(failures.shift())
    await (await scene.join('ann')).earn(70)
    await eventually(() => failures.length === 0)

    await scene.app.shutdown()
    await scene.start()
    const ann = await scene.join('ann')
    assert.equal((await ann.ask()).payout.isInDoubt, true)
    assert.deepEqual(scene.users.paid, [])
    await ann.ask({ outcome: 'not-sent' })
    await ann.owes('0')
    assert.deepEqual(scene.users.paid, ['70'])
  })
})
