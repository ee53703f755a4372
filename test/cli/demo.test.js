import assert from 'node:assert/strict'
import { createRequire } from 'node:module'
import { launch, SWITCHYARD } from '../support/processes.js'
import { eventually } from '../support/waiting.js'
import { fixture, printed, variables } from './helpers.js'

const START_OR_DEMO = createRequire(import.meta.url).resolve('#built/src/cli/start-or-demo.js')
const LAST_WORDS = 'Press Ctrl-C to stop.'

const get = (url) => fetch(url, { headers: { connection: 'close' } })

describe('the demo', () => {
  it('pays, says so, keeps traffic going, serves its links on loopback alone, and stops cleanly', async () => {
    const env = { NODE_OPTIONS: `--require ${JSON.stringify(fixture('report-listeners.cjs'))}` }
    const running = launch(SWITCHYARD, ['demo'], { env })
    await printed(running, LAST_WORDS)

    // Ten dollars at 0.92, less 0.1%, 0.2% and 0.1%, with at most a unit lost to rounding per packet and hop.
    const [, euros] = /alice paid 10\.000000 USD and bob received ([\d.]+) EUR/.exec(running.stdout)
    assert.ok(Math.abs(euros - 10 * 0.92 * 0.998 * 0.999 ** 2) < 0.0001, euros)
    assert.ok(running.stdout.includes(`east owes bob ${euros} EUR`))

    // Five euros cost what the same rate and spreads make them, and not the slippage that the quote allowed for.
    const [, dollars] = /erin's wallet at west: 20\.000000 USD before, ([\d.]+) USD after/.exec(running.stdout)
    assert.ok(Math.abs(20 - dollars - 5 / (0.92 * 0.998 * 0.999 ** 2)) < 0.0001, dollars)
    assert.ok(running.stdout.includes("frank's wallet at east: 0.000000 EUR before, 5.000000 EUR after"))

    const urls = running.stdout.match(/http:\S+/g)
    for (const url of urls) assert.equal((await get(url)).status, 200, url)
    const { authServer, assetCode } = await (await get(urls.find((url) => url.endsWith('/frank')))).json()
    assert.deepEqual([new URL(authServer).pathname, assetCode], ['/auth', 'EUR'])
    const { accounts } = await (await get(urls.find((url) => url.endsWith('/balance')))).json()
    assert.equal(accounts.alice.balance, '10000000')

    const explorers = urls.filter((url) => url.endsWith('/explorer/'))
    const read = async (path, explorer = explorers[0]) => (await get(new URL(path, explorer))).json()
    const addresses = await Promise.all(explorers.map(async (url) => (await read('/accounts', url)).address))
    assert.deepEqual(addresses, ['test.hub', 'test.west', 'test.east'])
    // The arcade pays the radio in dollars, and the radio is paid in euros.
    await eventually(async () => (await read('/balance')).accounts.radio.balance.startsWith('-'))

    assert.equal(await running.kill('SIGINT'), 0)
    assert.ok(running.stdout.endsWith(`${LAST_WORDS}\n`), running.stdout)
    assert.deepEqual(new Set(running.stderr.trim().split('\n')), new Set(['127.0.0.1']))
  })

  it('stops cleanly in the middle of its payment', async () => {
    const running = launch(SWITCHYARD, ['demo'])
    running.child.stdout.once('data', () => running.child.kill('SIGTERM'))
    assert.equal(await running.exited, 0)
    assert.equal(running.stderr, '')
  })
})

describe('npm start', () => {
  it('runs the demo when nothing is configured', async () => {
    await printed(launch(START_OR_DEMO), LAST_WORDS)
  })

  it('runs the connector when a variable is set', async () => {
    await printed(launch(START_OR_DEMO, [], { env: variables() }), 'connector ready. address=test.connector')
  })

  it('reports an incomplete configuration rather than run the demo', async () => {
    const running = launch(START_OR_DEMO, [], { env: { CONNECTOR_BACKEND: 'one-to-one' } })
    assert.equal(await running.exited, 1)
    assert.match(running.stderr, /CONNECTOR_ILP_ADDRESS/)
  })

  it('passes a command on', async () => {
    const running = launch(START_OR_DEMO, ['--help'])
    assert.equal(await running.exited, 0)
    assert.match(running.stdout, /^Usage: ilp-connector/)
  })
})
