import { describeError, errorCode } from '../../kit/errors.js'
import { escapeControls } from '../../logging.js'
import { exit } from '../process.js'
import { AdminClient } from './client.js'
import { EXIT_CODES, type RemoteAction, type RemoteOptions } from './command.js'
import { findTarget } from './target.js'

/** The one way to standard output. Within a JSON string, the escapes are JSON's own. */
function print(lines: readonly string[]): void {
  process.stdout.write(lines.map((line) => `${escapeControls(line)}\n`).join(''))
}

function giveUp(error: unknown): never {
  process.stderr.write(`ilp-connector: ${escapeControls(describeError(error).replace(/\s*\n\s*/g, ' '))}\n`)
  process.exit(EXIT_CODES.noAnswer)
}

/** Runs a remote command, prints its report or its error, and exits. */
export async function perform<Options>(
  action: RemoteAction<Options>,
  options: Options & RemoteOptions,
  operands: readonly string[],
): Promise<void> {
  // A reader such as `head` may leave early, which changes nothing about the outcome.
  process.stdout.on('error', (error) => errorCode(error) === 'EPIPE' || giveUp(error))
  try {
    const node = new AdminClient(findTarget(options, process.env), options.timeout)
    const progress = (line: string): void => print(options.json ? [] : [line])
    const { json, lines, hasFailed } = await action({ node, options, operands, progress })
    print(options.json ? JSON.stringify(json, undefined, 2).split('\n') : lines)
    await exit(hasFailed ? EXIT_CODES.failed : EXIT_CODES.succeeded)
  } catch (error) {
    giveUp(error)
  }
}
