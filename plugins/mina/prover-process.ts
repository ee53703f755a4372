import { type ChildProcess, fork } from 'node:child_process'
import { type Logger, Turns } from '../../src/kit/index.js'
import { type Network, type Protocol, PROTOCOLS } from './networks.js'
import type { Compiled, Prover, Signing, Step } from './prover.js'

/** Many times what compiling takes on a small machine. */
const CALL_TIMEOUT_MS = 600_000

export type Call =
  | { readonly method: 'start'; readonly network: Network }
  | { readonly method: 'prove'; readonly step: Step }
  | { readonly method: 'sign'; readonly transaction: string; readonly signing: Signing }

export type Answer = { readonly result: string } | { readonly error: string }

/** The answer to `start`. */
export const reportOf = (transactionVersion: string, verificationKeyHash: string): string =>
  `transaction version ${transactionVersion} and verification key ${verificationKeyHash}`

/** One life of the process. */
class Life {
  /** Resolves once the process is gone. */
  readonly ended: Promise<void>
  readonly #child: ChildProcess
  #hasEnded = false
  #settle: ((answer: Answer) => void) | undefined

  constructor() {
    this.#child = fork(new URL('prover-main.js', import.meta.url), {
      execArgv: [],
      serialization: 'advanced',
      stdio: ['pipe', 'ignore', 'ignore', 'ipc'],
    })
    this.#child.on('message', (answer: Answer) => this.#settle?.(answer))
    this.ended = new Promise((resolve) => {
      const end = (cause: string): void => {
        this.#hasEnded = true
        this.#child.kill('SIGKILL')
        this.#settle?.({ error: `its process ended (${cause}).` })
        resolve()
      }
      this.#child.on('exit', (code, signal) => end(signal ?? `status ${String(code)}`))
      this.#child.on('error', (error) => end(error.message))
    })
  }

  get hasEnded(): boolean {
    return this.#hasEnded
  }

  async call(call: Call): Promise<string> {
    const timer = setTimeout(() => void this.kill(), CALL_TIMEOUT_MS)
    const answer = await new Promise<Answer>((resolve) => {
      this.#settle = resolve
      this.#child.send(call)
    })
    clearTimeout(timer)
    if ('result' in answer) return answer.result
    // After a failure, o1js may be left in the middle of a circuit.
    await this.kill()
    throw new Error(`the prover failed: ${answer.error}`)
  }

  kill(): Promise<void> {
    this.#child.kill('SIGKILL')
    return this.ended
  }
}

/**
 * Runs o1js in a process of its own, where it cannot hold up a packet, and where a crash of its native code or a lack
 * of memory ends only the prover. The next call then starts another.
 */
export class ProverProcess implements Prover {
  readonly #turns = new Turns()
  #life: Life | undefined
  /** That of the first process. A later one loads whichever o1js is installed by then. */
  #protocol: Protocol | undefined
  /** Why no further process is to be started. */
  #refusal: string | undefined

  constructor(
    private readonly network: Network,
    private readonly log: Logger,
  ) {}

  async start(): Promise<Compiled> {
    const { protocol } = await this.#turns.take('', () => this.#living())
    return { protocol, verificationKeyHash: protocol.verificationKeyHashes[this.network] }
  }

  prove(step: Step): Promise<string> {
    return this.#call({ method: 'prove', step })
  }

  sign(transaction: string, signing: Signing): Promise<string> {
    return this.#call({ method: 'sign', transaction, signing })
  }

  async stop(): Promise<void> {
    this.#refusal = 'the provider is disconnected.'
    await this.#life?.kill()
  }

  #call(call: Call): Promise<string> {
    return this.#turns.take('', async () => (await this.#living()).life.call(call))
  }

  async #living(): Promise<{ life: Life; protocol: Protocol }> {
    if (this.#refusal !== undefined) throw new Error(this.#refusal)
    if (this.#life?.hasEnded === false && this.#protocol) return { life: this.#life, protocol: this.#protocol }
    if (this.#life === undefined) this.log.info('compiling the zkApp, which may take a minute.')
    else this.log.warn('the prover has ended. Starting another.')

    const life = (this.#life = new Life())
    const report = await life.call({ method: 'start', network: this.network })
    const candidates = this.#protocol ? [this.#protocol] : PROTOCOLS
    const protocol = candidates.find(
      ({ transactionVersion, verificationKeyHashes }) =>
        report === reportOf(transactionVersion, verificationKeyHashes[this.network]),
    )
    if (protocol !== undefined) {
      this.#protocol = protocol
      return { life, protocol }
    }
    const wanted = candidates.map(({ name, o1js }) => `o1js@${o1js} for ${name}`).join(' or ')
    this.#refusal = `this o1js compiles the zkApp to ${report}. Install ${wanted}, and restart.`
    await life.kill()
    throw new Error(this.#refusal)
  }
}
