import assert from 'node:assert/strict'
import { readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { launch } from '../support/processes.js'
import { cleanUp, temporaryFolder } from '../support/resources.js'

const FOLDER = join(import.meta.dirname, '../../docs/examples/open-payments')
const AT_ONCE = 2

/** What each example prints: its story, and then the balances. */
const OUTPUTS = {
  'one-time-payment.js': [
    [/^Quote: 10\.00 USD delivers 10\.00 USD\.$/, /received 10\.00 USD, completed true/],
    ['alice at cloudnine: 100.00 USD -> 90.00 USD', 'bob at happylife: 0.00 USD -> 10.00 USD'],
  ],
  'recurring-payments.js': [
    [/^This month: sent 50\.00 USD/, /^Again this month: 403, .*debitAmount/],
    ['alice at cloudnine: 200.00 USD -> 150.00 USD', 'gym at happylife: 0.00 USD -> 50.00 USD'],
  ],
  'remittance.js': [
    [/^Quote: 100\.00 USD delivers 1615\.00 MXN\.$/],
    ['alice at cloudnine: 250.00 USD -> 150.00 USD', 'carlos at happylife: 0.00 MXN -> 1615.00 MXN'],
  ],
  'recurring-remittance.js': [
    [/^This month: 200\.00 USD delivers 4000\.00 MXN/, /^Again this month: 403, .*debitAmount/],
    ['alice at cloudnine: 600.00 USD -> 400.00 USD', 'carlos at happylife: 0.00 MXN -> 4000.00 MXN'],
  ],
  'split-payment.js': [
    [/^Sent 99\.00 USD.* delivered 99\.00 USD/, /^Sent 1\.00 USD.* delivered 100\.00 USD/],
    [
      'alice at cloudnine: 150.00 USD -> 50.00 USD',
      'merchant at happylife: 0.00 USD -> 99.00 USD',
      'platform at coolwallet: 0.00 USD -> 1.00 USD',
    ],
  ],
  'checkout.js': [
    [/^Boots from the shoe shop: 50\.00 USD/, /the incoming payment has 50\.00 USD/, /^An unknown one: 404/],
    ['alice at cloudnine: 80.00 USD -> 30.00 USD', 'shoe-shop at happylife: 0.00 USD -> 50.00 USD'],
  ],
  'create-outgoing-payment.js': [
    [
      /^Paid from a quote: 26\.00 USD delivered 25\.00 USD/,
      /^Paid without a quote: 26\.00 USD delivered 25\.00 USD/,
      /^Past the limit: 403, .*debitAmount/,
      /^With a revoked token: 401/,
    ],
    ['alice at cloudnine: 100.00 USD -> 48.00 USD', 'bob at happylife: 0.00 USD -> 50.00 USD'],
  ],
  'complete-incoming-payment.js': [
    [/^Received 2\.00 USD of 2\.50 USD, completed true/, /^The rest: 400, .*complete/],
    ['alice at cloudnine: 10.00 USD -> 8.00 USD', 'bob at happylife: 0.00 USD -> 2.00 USD'],
  ],
}

async function run(example) {
  const folder = temporaryFolder()
  const running = launch(join(FOLDER, example), [], { cwd: folder, env: { TMPDIR: folder } })
  // With this signal it stops its own processes.
  cleanUp(() => running.kill('SIGTERM'))
  const code = await running.exited
  return { code, stdout: running.stdout, stderr: running.stderr, leftovers: readdirSync(folder) }
}

describe('the Open Payments examples', () => {
  const results = new Map()

  // Most of an example's time goes on starting processes, so they run side by side.
  before(async function () {
    this.timeout(180_000)
    const waiting = Object.keys(OUTPUTS)
    async function workOff() {
      while (waiting.length > 0) {
        const example = waiting.shift()
        results.set(example, await run(example))
      }
    }
    await Promise.all(Array.from({ length: AT_ONCE }, workOff))
  })

  for (const [example, [story, balances]] of Object.entries(OUTPUTS)) {
    it(`${example} moves the money that it says, and leaves nothing behind`, () => {
      const { stdout, ...ending } = results.get(example)
      assert.deepEqual(ending, { code: 0, stderr: '', leftovers: [] })

      const [told, shown] = stdout.split('Balances, before and after:').map((part) => part.trim().split(/\n */))
      assert.deepEqual(shown, balances)
      assert.equal(told.length, story.length, stdout)
      story.forEach((line, index) => assert.match(told[index], line))
    })
  }

  it('are all run here, and listed in their README', () => {
    const examples = readdirSync(FOLDER).filter((name) => name.endsWith('.js'))
    const listed = readFileSync(join(FOLDER, 'README.md'), 'utf8').match(/(?<=\]\()[\w-]+\.js/g)
    assert.deepEqual(Object.keys(OUTPUTS).sort(), examples.sort())
    assert.deepEqual(listed.sort(), examples)
  })
})
