import assert from 'node:assert/strict'
import { prepare } from '../../support/packets.js'
import { bearer, httpPeer, post, TOKEN } from '../../support/http.js'
import { startProcess } from '../../support/processes.js'
import { freePort, temporaryFolder } from '../../support/resources.js'
import { eventually } from '../../support/waiting.js'
import { standInEngine } from './stand-in.js'

/** Two processes, each with an engine. What left's user sends goes to right's user. */
async function startPair() {
  const ports = { left: await freePort(), right: await freePort() }
  const receiver = await httpPeer()
  const http = (url) => ({
    assetCode: 'USD',
    assetScale: 2,
    plugin: 'http',
    options: { incoming: { staticToken: TOKEN }, outgoing: { url, staticToken: 'unused' } },
  })

  async function side(own, other) {
    const engine = await standInEngine()
    const link = {
      incoming: { staticToken: `token-of-${other}` },
      outgoing: { url: `http://127.0.0.1:${ports[other]}/accounts/${own}/ilp`, staticToken: `token-of-${own}` },
    }
    const options = {
      ilpAddress: `test.${own}`,
      storePath: temporaryFolder(),
      publicPort: ports[own],
      publicHost: '127.0.0.1',
      settlementApiPort: engine.connector.port,
      accounts: {
        user: { ...http(receiver.url), relation: 'child' },
        [other]: {
          ...http(receiver.url),
          relation: 'peer',
          options: link,
          balance: { maximum: '1000', settleThreshold: '-50' },
          settlementEngine: { url: `${engine.url}/secret-path` },
        },
      },
      routes: [{ targetPrefix: `test.${other}`, peerId: other }],
    }
    const node = { engine, start: async () => (node.run = await startProcess(options)) }
    await node.start()
    await eventually(() => engine.accounts.has(other))
    return node
  }

  const [left, right] = await Promise.all([side('left', 'right'), side('right', 'left')])
  left.engine.peer = right.engine
  const balances = async () => [(await left.run.admin.balances()).right, (await right.run.admin.balances()).left]
  return {
    left,
    right,
    balancesAre: (expected) => eventually(async () => assert.deepEqual(await balances(), expected)),
    async send(amount) {
      const packet = prepare({ amount, destination: 'test.right.user' })
      const url = `http://127.0.0.1:${ports.left}/accounts/user/ilp`
      assert.equal((await post(url, bearer(TOKEN), packet)).outcome, 'fulfilled')
    },
  }
}

describe('two connectors with settlement engines', () => {
  it('settle once across kill -9 of either, and stop while an engine is silent', async () => {
    const { left, right, send, balancesAre } = await startPair()
    left.engine.isMute = true
    await send(70)
    await balancesAre(['-70', '0'])
    assert.doesNotMatch(JSON.stringify(await left.run.admin.get('/settlements')), /secret-path/)
    const [key] = left.engine.keys
    const repeat = () => right.engine.connector.credit('left', { amount: '5', scale: 2 }, 'the-key')
    assert.equal((await repeat()).status, 201)

    await Promise.all([left.run.kill(), right.run.kill()])
    await Promise.all([left.start(), right.start()])
    await eventually(() => left.engine.keys.length === 2)
    assert.equal(await left.run.kill('SIGTERM'), 0)
    assert.doesNotMatch(left.run.stdout + left.run.stderr, /secret-path/)

    left.engine.isMute = false
    await left.start()
    assert.equal((await repeat()).status, 201)
    await balancesAre(['0', '-5'])
    assert.deepEqual(left.engine.keys, [key, key, key])
    assert.deepEqual([...left.engine.payments.values()], [{ amount: '70', scale: 2 }])
  })

  it('relay messages both ways, and delete an account that is removed', async () => {
    const { left, right } = await startPair()
    assert.deepEqual(await left.engine.connector.tell('right', 'ping'), { status: 201, text: 'heard ping' })
    assert.deepEqual(await right.engine.connector.tell('left', 'pong'), { status: 201, text: 'heard pong' })
    right.engine.answer = () => [422, 'no such ledger']
    assert.deepEqual(await left.engine.connector.tell('right', 'ping'), { status: 400, text: 'no such ledger' })

    await left.run.admin.request('DELETE', '/accounts/right')
    await eventually(() => left.engine.accounts.size === 0)
    assert.equal(await right.run.kill('SIGTERM'), 0)
    assert.deepEqual([...right.engine.accounts], ['left'])
  })
})
