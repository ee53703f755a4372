import assert from 'node:assert/strict'
import { printed } from '../cli/helpers.js'
import { serve } from '../receipts/support.js'
import { reject } from '../support/packets.js'
import { launch, runBinary, SWITCHYARD } from '../support/processes.js'
import { deferred } from '../support/waiting.js'
import { outcome, streamReceiver } from './streams.js'
import { startHost, USD } from './support.js'

async function startShop() {
  const host = await startHost({ accounts: { shop: {} } })
  await host.wallet('alice', { funds: 1000 })
  const receiver = await streamReceiver(host.shop)
  const command = (...rest) => ['pay', receiver.url, ...rest, '--url', host.admin.url]
  return { host, receiver, command }
}

describe('ilp-connector pay', () => {
  it('shows progress, and the outcome in whole units', async () => {
    const { receiver, command } = await startShop()
    const released = deferred()
    receiver.onPath = ({ amount }) => amount > 250 && reject('F08')
    receiver.onMoney = () => receiver.taken.length === 1 && released.promise
    const running = launch(SWITCHYARD, command('500', '--from', 'alice'))
    await printed(running, ' 50%  sent 2.50 USD, delivered 2.50 USD').finally(released.resolve)

    assert.equal(await running.exited, 0)
    assert.match(running.stdout, /^Paying 5\.00 USD from alice\..*--idempotency-key [\w-]{36}\n/)
    assert.match(running.stdout, /Outcome:? +completed\nSent:? +5\.00 USD\nDelivered:? +5\.00 USD\n$/)
  })

  it('prints one document with --json, pays once for a key, and takes a slippage', async () => {
    const { host, receiver, command } = await startShop()
    receiver.onPath = (prepare) => void (prepare.amount = String((BigInt(prepare.amount) * 9n) / 10n))
    const pay = () =>
      runBinary(command('100', '--from', 'alice', '--json', '--slippage', '0.1', '--idempotency-key', 'order-17'))
    const [first, second] = await Promise.all([pay(), pay()])

    assert.deepEqual([first.code, outcome(JSON.parse(first.stdout))], [0, ['completed', '100', '90']])
    assert.deepEqual([second, await host.balance('alice')], [first, 900n])
  })

  it('exits with 1 for a failed payment, and with 2 for a request that is refused', async () => {
    const { receiver, command } = await startShop()
    receiver.onMoney = () => reject('F07')
    const cases = [
      [['1', '--from', 'alice'], 1, /failed: .*F07/],
      [['1001', '--from', 'alice'], 1, /failed: insufficient funds/],
      [['1', '--from', 'nobody'], 2, /no wallet has the name/],
      [['1.50', '--from', 'alice'], 2, /whole number/],
      [['1', '--from', 'alice', '--slippage', '2', '--json'], 2, /^(?!.*idempotency).*slippage/],
      [['1'], 2, /--from/],
    ]
    for (const [parameters, expected, text] of cases) {
      const { code, stdout, stderr } = await runBinary(command(...parameters))
      assert.equal(code, expected, parameters.join(' '))
      assert.match(expected === 1 ? stdout : stderr, text)
    }
  })

  it('names the key to ask again with, if it loses the node half way', async () => {
    const url = await serve((request, response) => {
      if (request.method === 'POST') response.end(JSON.stringify({ id: 'one', state: 'sending', sent: '0' }))
      else if (request.url === '/wallets/alice') response.end(JSON.stringify(USD))
      else response.destroy()
    })
    const { code, stdout, stderr } = await runBinary(['pay', url, '100', '--from', 'alice', '--json', '--url', url])
    assert.deepEqual([code, stdout], [2, ''])
    assert.match(stderr, /without paying twice, run it again with --idempotency-key [\w-]{36}\n$/)
  })
})
