import { createInterface } from 'node:readline'
import type { Duplex } from 'node:stream'

const LINE = /^(\d{3})([ -])(.*)$/
const OK = '250'
const EVENT = '650'

interface Question {
  readonly lines: string[]
  readonly resolve: (answer: string) => void
  readonly reject: (error: Error) => void
}

/** Tor's control protocol, for commands whose answers have no data blocks. Answers come in the order of asking. */
export class Control {
  readonly #questions: Question[] = []

  constructor(
    private readonly socket: Duplex,
    private readonly onEvent: (event: string) => void,
  ) {
    socket.once('close', () => {
      for (const { reject } of this.#questions.splice(0)) reject(new ControlClosedError())
    })
    createInterface({ input: socket, crlfDelay: Infinity })
      .on('line', (line) => this.#read(line))
      .on('error', () => socket.destroy())
  }

  ask(command: string): Promise<string> {
    if (this.socket.destroyed) return Promise.reject(new ControlClosedError())
    this.socket.write(`${command}\r\n`)
    return new Promise((resolve, reject) => this.#questions.push({ lines: [], resolve, reject }))
  }

  #read(line: string): void {
    const [, status, separator, text = ''] = LINE.exec(line) ?? []
    if (status === EVENT) return this.onEvent(text)
    const [question] = this.#questions
    if (status === undefined || question === undefined) return

    question.lines.push(text)
    if (separator === '-') return
    this.#questions.shift()
    const answer = question.lines.join(' ')
    if (status === OK) question.resolve(answer)
    else question.reject(new Error(answer))
  }
}

export class ControlClosedError extends Error {
  override readonly name = 'ControlClosedError'
}
