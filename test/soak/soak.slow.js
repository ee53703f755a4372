import assert from 'node:assert/strict'
import { readdirSync } from 'node:fs'
import { join } from 'node:path'
import { launch } from '../support/processes.js'
import { temporaryFolder } from '../support/resources.js'
import { eventually } from '../support/waiting.js'

function startSoak() {
  const folder = temporaryFolder()
  const parameters = ['--minutes', '0.5', '--seed', '1', '--no-flatness']
  return { folder, soak: launch(join(import.meta.dirname, 'run.js'), parameters, { env: { TMPDIR: folder } }) }
}

describe('the soak', function () {
  this.timeout(240_000)

  it('passes a short run with every kind of fault', async () => {
    const { folder, soak } = startSoak()
    assert.equal(await soak.exited, 0, soak.stdout + soak.stderr)
    assert.equal(soak.stdout.match(/^passed /gm).length, 5)
    assert.deepEqual(readdirSync(folder), [])
  })

  it('fails and clears up when it is stopped', async () => {
    const { folder, soak } = startSoak()
    await eventually(() => soak.stdout.includes('all works after'), 90_000)
    assert.equal(await soak.kill('SIGTERM'), 1)
    assert.match(soak.stderr, /FAILED stopped by SIGTERM/)
    assert.deepEqual(readdirSync(folder), [])
  })
})
