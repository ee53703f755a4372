import { createInterface, type Interface } from 'node:readline'

const INTERRUPTED = 130

export interface Question {
  readonly text: string
  readonly fallback: string
  /** Says what is wrong with an answer, if anything is. */
  readonly objection?: (answer: string) => string | undefined
}

/** Asks questions on a terminal, or reads their answers from a pipe, one a line. */
export class Interview {
  readonly #reader: Interface
  // Unlike `question`, the iterator keeps lines that arrive before they are asked for.
  readonly #lines: AsyncIterator<string, undefined>
  #isClosed = false

  constructor() {
    const { stdin: input, stdout: output } = process
    this.#reader = createInterface({ input, output, terminal: input.isTTY ? output.isTTY : false })
    this.#lines = this.#reader[Symbol.asyncIterator]()
    this.#reader.on('close', () => (this.#isClosed = true))
    // Left alone, readline takes Ctrl-C for the end of input, which would accept every default.
    this.#reader.on('SIGINT', () => {
      output.write('\n')
      process.exit(INTERRUPTED)
    })
  }

  async ask({ text, fallback, objection }: Question): Promise<string> {
    for (;;) {
      const line = await this.#read(`${text} [${fallback}]: `)
      const answer = line?.trim() || fallback
      const problem = objection?.(answer)
      if (problem === undefined) return answer
      if (line === undefined) throw new Error(`the input ended with no usable answer to "${text}". ${problem}`)
      process.stdout.write(`  ${problem}\n`)
    }
  }

  close(): void {
    this.#reader.close()
  }

  async #read(prompt: string): Promise<string | undefined> {
    this.#reader.setPrompt(prompt)
    if (this.#isClosed) process.stdout.write(prompt)
    else this.#reader.prompt()

    const { value: line } = await this.#lines.next()
    if (line === undefined || !process.stdin.isTTY) process.stdout.write('\n')
    return line
  }
}
