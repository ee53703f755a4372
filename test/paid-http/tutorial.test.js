import assert from 'node:assert/strict'
import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { launch } from '../support/processes.js'
import { freePort } from '../support/resources.js'
import { eventually } from '../support/waiting.js'

const ROOT = join(import.meta.dirname, '../..')

describe('the tutorial', () => {
  it('works as written', async function () {
    this.timeout(60_000)
    const env = { SHOP_PORT: await freePort(), PROXY_PORT: await freePort(), BTP_PORT: await freePort() }
    const scripts = readFileSync(join(ROOT, 'docs/tutorial.md'), 'utf8').match(/(?<=^node ).*/gm)
    const runNext = () => launch(scripts.shift(), [], { env, cwd: ROOT })
    const urlOf = (server) =>
      eventually(() => /http\S+(?=\n)/.exec(server.stdout)?.[0] ?? assert.fail(server.stderr), 25_000)

    const shop = await urlOf(runNext())
    const { status, headers } = await fetch(shop)
    assert.deepEqual([status, headers.get('pay-asset')], [402, 'USD 2'])
    assert.match(headers.get('pay'), /^10 test\.letters\.shop\./)

    const payment = runNext()
    assert.equal(await payment.exited, 0, payment.stderr)
    const [, name, value, url] = /curl -H '(\S+): (\S+)' (\S+)/.exec(payment.stdout)
    const collect = () => fetch(url, { headers: { [name]: value } })
    assert.match(await (await collect()).text(), /^Your letter: [A-Z]\n$/)
    assert.equal((await collect()).status, 402)

    const proxy = await urlOf(runNext())
    for (let count = 0; count < 3; count++) assert.match(await (await fetch(proxy)).text(), /^Your letter/)
    assert.equal((await fetch(proxy)).status, 402)
    assert.deepEqual(scripts, [])
  })
})
