import assert from 'node:assert/strict'
import { existsSync, readdirSync, readFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { launch, runBinary } from '../support/processes.js'
import { temporaryFolder } from '../support/resources.js'

const ROOT = join(import.meta.dirname, '../..')

describe('the manual', () => {
  it('has an example of each kind of extension that runs', async () => {
    const example = launch(join(ROOT, 'docs/examples/extensions/run.js'))

    assert.equal(await example.exited, 0, example.stderr)
    assert.deepEqual(example.stdout.trim().split('\n'), [
      'test.market.shop: fulfilled',
      'test.market.shop.closed: F02 this destination is blocked.',
      'The shop has taken 400.',
    ])
  })

  it('has an example configuration that is valid', async () => {
    const env = { ALICE_SECRET: 'one secret', BOB_SECRET: 'another', HOME: temporaryFolder() }
    const { code, stdout, stderr } = await runBinary(['check', join(ROOT, 'docs/examples/connector.yaml')], { env })

    assert.deepEqual([code, stderr], [0, ''])
    assert.match(stdout, /accounts: 2/)
  })

  it('links only to files that exist', () => {
    const pages = [
      'README.md',
      ...readdirSync(join(ROOT, 'docs'))
        .filter((name) => name.endsWith('.md'))
        .map((name) => `docs/${name}`),
    ]
    const links = pages.flatMap((page) =>
      [...readFileSync(join(ROOT, page), 'utf8').matchAll(/\]\((?!https?:)([^)#]+)/g)].map(([, target]) =>
        join(dirname(page), target),
      ),
    )

    assert.ok(links.length > pages.length)
    assert.deepEqual(
      links.filter((link) => !existsSync(join(ROOT, link))),
      [],
    )
  })
})
