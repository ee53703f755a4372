import { type ChildProcess, spawn } from 'node:child_process'
import { devNull } from 'node:os'
import { createInterface } from 'node:readline'
import type { Duplex, Readable } from 'node:stream'
import { waitAtMost } from '../kit/waiting.js'
import { describeError } from '../kit/errors.js'
import type { Logger } from '../kit/logger.js'
import type { RouterBinary } from './binary.js'
import { Control, ControlClosedError } from './control.js'
import { asFile, type RouterSetting } from './torrc.js'

const CONTROL_FD = 3
const ANSWER_TIMEOUT_MS = 30_000
const EXIT_TIMEOUT_MS = 5000
const REMEMBERED_COMPLAINTS = 4
/** The rest of the environment holds the connector's secrets. */
const PASSED_VARIABLES = ['PATH', 'HOME', 'LD_LIBRARY_PATH']

const LOG_LINE = /^.*?\[(debug|info|notice|warn|err)\] (.*)$/
const TERMS_ADVICE =
  'it wants its terms accepted, which only you can do. Read them at https://www.anyone.io/terms and, if you agree, ' +
  'add "AgreeToTerms: 1" to transport.settings.'

/** One run of tor or anon. It ends by itself when our end of its control socket closes, however we die. */
export class RouterProcess {
  /** Says why, once the process is gone. Never rejects. */
  readonly ended: Promise<string>
  readonly #child: ChildProcess
  readonly #control: Control
  readonly #complaints: string[] = []
  #knownCause: string | undefined

  constructor(
    { path, kind }: RouterBinary,
    settings: readonly RouterSetting[],
    onEvent: (event: string) => void,
    private readonly log: Logger,
  ) {
    // The settings go through a pipe, since anyone on the machine can read a command line.
    const child = (this.#child = spawn(path, ['-f', '-', `--defaults-${kind}rc`, devNull], {
      stdio: ['pipe', 'pipe', 'pipe', 'pipe'],
      env: Object.fromEntries(PASSED_VARIABLES.map((name) => [name, process.env[name]])),
      // Ctrl-C at a terminal would otherwise end it while our packets are still in flight.
      detached: true,
    }))
    child.on('error', (error) => (this.#knownCause ??= describeError(error)))
    this.ended = new Promise((resolve) => child.once('close', (code, signal) => resolve(this.#cause(code ?? signal))))

    this.#control = new Control(child.stdio[CONTROL_FD] as Duplex, onEvent)
    this.#relay(child.stdout)
    this.#relay(child.stderr)
    const ownership: RouterSetting[] = [
      ['__OwningControllerFD', String(CONTROL_FD)],
      ['__ReloadTorrcOnSIGHUP', '0'],
      ['Log', 'notice stdout'],
    ]
    child.stdin.on('error', () => undefined).end(asFile([...ownership, ...settings]))
  }

  get pid(): number | undefined {
    return this.#child.pid
  }

  /** A router that does not answer is killed. */
  async ask(command: string): Promise<string> {
    const timer = setTimeout(() => {
      this.#knownCause ??= 'it stopped answering.'
      this.#kill()
    }, ANSWER_TIMEOUT_MS)
    try {
      return await this.#control.ask(command)
    } catch (error) {
      throw error instanceof ControlClosedError ? new Error(await this.ended) : error
    } finally {
      clearTimeout(timer)
    }
  }

  async stop(): Promise<void> {
    this.#child.kill('SIGTERM')
    if (!(await waitAtMost(EXIT_TIMEOUT_MS, this.ended))) this.#kill()
    await this.ended
  }

  #kill(): void {
    this.#child.kill('SIGKILL')
    // A child of its own, such as a pluggable transport, could hold the pipes open.
    for (const pipe of this.#child.stdio) pipe?.destroy()
  }

  #relay(output: Readable): void {
    createInterface({ input: output }).on('line', (line) => {
      const [, level = 'warn', text = line] = LOG_LINE.exec(line) ?? []
      if (level !== 'warn' && level !== 'err') return this.log.debug('the onion router says: %s', text)
      this.log.warn('the onion router says: %s', text)
      if (text.includes('not agreed to the terms')) this.#knownCause = TERMS_ADVICE
      if (this.#complaints.push(text) > REMEMBERED_COMPLAINTS) this.#complaints.shift()
    })
  }

  #cause(status: number | string | null): string {
    return this.#knownCause ?? [`it ended with ${status}.`, ...this.#complaints].join(' ')
  }
}
