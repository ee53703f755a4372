import { type Command, InvalidArgumentError } from 'commander'
import type { AdminClient } from './client.js'
import type { TargetOptions } from './target.js'

/** `failed` is the node's answer. `noAnswer` means that it could not be asked, or that nothing came back. */
export const EXIT_CODES = { succeeded: 0, failed: 1, noAnswer: 2 } as const

const MAX_TIMEOUT_MS = 3_600_000

export interface RemoteOptions extends TargetOptions {
  readonly json?: boolean
  readonly timeout: number
}

export interface Invocation<Options> {
  readonly node: AdminClient
  readonly options: Options & RemoteOptions
  /** The positional arguments. */
  readonly operands: readonly string[]
  /** Shows a line at once, unless the output is JSON. */
  readonly progress: (line: string) => void
}

export interface Report {
  readonly json: object
  /** The same for people. Control characters are escaped on the way out. */
  readonly lines: readonly string[]
  readonly hasFailed?: boolean
}

/** What it throws is shown as one line. */
export type RemoteAction<Options = unknown> = (invocation: Invocation<Options>) => Promise<Report>

export function wholeNumber(minimum: number, maximum: number): (text: string) => number {
  return (text) => {
    if (/^\d+$/.test(text) && Number(text) >= minimum && Number(text) <= maximum) return Number(text)
    throw new InvalidArgumentError(`It must be a whole number from ${minimum} to ${maximum}.`)
  }
}

/** Adds a command that talks to a running node. The caller chains its own arguments and options onto the result. */
export function remoteCommand<Options>(
  parent: Command,
  name: string,
  load: () => Promise<RemoteAction<Options>>,
  timeoutMs = 10_000,
): Command {
  const command = parent.command(name)
  return command
    .optionsGroup('Options of every command against a node:')
    .option('--url <url>', "the node's admin API, by default http://127.0.0.1:7780")
    .option('-c, --config <file>', "the node's configuration, for the address and key of its admin API")
    .option('--key <key>', 'the admin API key; CONNECTOR_ADMIN_API_KEY keeps it out of the process list')
    .option('--timeout <milliseconds>', 'how long to wait for each answer', wholeNumber(1, MAX_TIMEOUT_MS), timeoutMs)
    .option('--json', 'print one JSON document')
    .optionsGroup('Options:')
    .exitOverride(({ exitCode }) => process.exit(exitCode === 0 ? EXIT_CODES.succeeded : EXIT_CODES.noAnswer))
    .action(async () => {
      const { perform } = await import('./perform.js')
      await perform(await load(), command.opts<RemoteOptions>() as Options & RemoteOptions, command.args)
    })
}
