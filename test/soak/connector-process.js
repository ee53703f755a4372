import { fork } from 'node:child_process'
import { once } from 'node:events'
import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { createInterface } from 'node:readline'
import { adminClient } from '../support/admin-client.js'
import { SWITCHYARD } from '../support/processes.js'
import { cleanUp, temporaryFolder } from '../support/resources.js'
import { eventually } from '../support/waiting.js'

const START_MS = 60_000

/** The built binary on a LevelDB folder that outlasts it. */
export class ConnectorProcess {
  /** How often it has been started. */
  life = 0
  /** Every line of its output, and every exit that was not asked for. */
  output = []
  exits = []
  #file
  #child
  #exited
  #isRetired = false

  constructor(name, options) {
    const folder = temporaryFolder()
    this.name = name
    this.admin = adminClient(options.adminApiPort)
    this.#file = join(folder, 'config.json')
    writeFileSync(this.#file, JSON.stringify({ ...options, storePath: join(folder, 'store') }))
    cleanUp(() => {
      this.#isRetired = true
      return this.kill()
    })
  }

  spawn() {
    if (this.#isRetired) throw new Error('the run has ended.')
    const child = fork(SWITCHYARD, ['start', this.#file], {
      env: {},
      execArgv: ['--expose-gc', '--require', join(import.meta.dirname, 'probe.cjs')],
      stdio: ['ignore', 'pipe', 'pipe', 'ipc'],
    })
    for (const input of [child.stdout, child.stderr])
      createInterface({ input }).on('line', (line) => this.output.push(line))
    this.life++
    this.#child = child
    this.#exited = once(child, 'close').then(([code, signal]) => {
      if (this.#child !== child) return
      // As a supervisor would, so that the run still gets to its verdict.
      this.exits.push(code ?? signal)
      this.spawn()
    })
  }

  whenHealthy() {
    return eventually(() => this.admin.get('/health'), START_MS).catch((cause) => {
      throw new Error(`${this.name} did not start:\n${this.output.slice(-20).join('\n')}`, { cause })
    })
  }

  signal(name) {
    this.#child?.kill(name)
  }

  kill() {
    this.signal('SIGKILL')
    this.#child = undefined
    return this.#exited
  }

  async probe() {
    this.#child.send('probe')
    const [reading] = await once(this.#child, 'message')
    return { life: this.life, ...reading }
  }
}
