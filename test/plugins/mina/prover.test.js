// Each prover is ended before it has compiled. proofs.js has those that finish.
import assert from 'node:assert/strict'
import { readFileSync } from 'node:fs'
import { ProverProcess } from '#built/plugins/mina/prover-process.js'
import { quietLog } from '../../support/btp.js'
import { launch } from '../../support/processes.js'
import { cleanUp } from '../../support/resources.js'
import { eventually } from '../../support/waiting.js'
import { watchChildren } from './children.js'

const CONNECTOR = `
  import { subscribe } from 'node:diagnostics_channel'
  import { ProverProcess } from '${import.meta.resolve('#built/plugins/mina/prover-process.js')}'
  subscribe('child_process', ({ process: child }) => child.on('spawn', () => console.log(String(child.pid))))
  await new ProverProcess('devnet', { info() {} }).start()
`

/** One that has ended may stay listed as a zombie, where nothing reaps orphans. */
function isRunning(pid) {
  try {
    return !/^\d+ \(.*\) Z/.test(readFileSync(`/proc/${pid}/stat`, 'utf8'))
  } catch {
    return false
  }
}

describe("Mina's prover", () => {
  it('fails the call that it dies in, starts again at the next, and ends when it is stopped', async () => {
    const children = watchChildren()
    const prover = new ProverProcess('devnet', quietLog())
    cleanUp(() => prover.stop())

    const first = assert.rejects(prover.start(), /its process ended \(SIGKILL\)/)
    await eventually(() => children[0].kill('SIGKILL'))
    await first

    const second = assert.rejects(prover.start(), /its process ended/)
    await eventually(() => children.length === 2)
    await prover.stop()
    await second
    assert.equal(children[1].signalCode, 'SIGKILL')
    await assert.rejects(prover.start(), /disconnected/)
    assert.equal(children.length, 2)
  })

  it('does not outlive a connector that is killed', async function () {
    if (process.platform !== 'linux') this.skip()
    const connector = launch('--input-type=module', ['--eval', CONNECTOR])
    const pid = await eventually(() => Number(connector.stdout) || false)
    cleanUp(() => isRunning(pid) && process.kill(pid, 'SIGKILL'))
    // By then it has its call, so it would not end by itself.
    await eventually(() => readFileSync(`/proc/${pid}/maps`, 'utf8').includes('o1js'), 50_000)
    await connector.kill()
    await eventually(() => !isRunning(pid))
  }).timeout(60_000)
})
