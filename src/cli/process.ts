// What only the binary may do to the process. The library leaves all of this to its host.
import { fileURLToPath } from 'node:url'
import { setFlagsFromString } from 'node:v8'
import { describeError, errorCode } from '../kit/errors.js'
import type { Logger } from '../kit/logger.js'

const OUR_CODE = new URL('../../', import.meta.url).href
// Ctrl-C under `npm start` arrives twice: from the terminal, and passed on by npm.
const REPEATED_SIGNAL_MS = 1000

/** Exits once the output is out, without waiting for whatever an extension has left open. */
export async function exit(code: number): Promise<never> {
  await Promise.all([process.stdout, process.stderr].map((stream) => new Promise((done) => stream.write('', done))))
  process.exit(code)
}

export function exitWith(error: unknown): Promise<never> {
  process.stderr.write(`ilp-connector: ${describeError(error)}\n`)
  return exit(1)
}

function isOurFault(error: unknown): boolean {
  const frames = error instanceof Error ? (error.stack ?? '').split('\n').filter((line) => /^\s+at /.test(line)) : []
  const culprit = frames.find((frame) => !frame.includes('node:') && !frame.includes('<anonymous>)')) ?? ''
  return culprit.includes(OUR_CODE) || culprit.includes(fileURLToPath(OUR_CODE))
}

/**
 * Keeps a plugin that throws from a timer or a socket from taking every other account down. Our own code never
 * calls an extension half way through a change to the books, so they are sound after such an exception.
 */
export function surviveExtensionFaults(log: Logger): void {
  process.on('unhandledRejection', (reason) => log.error('unhandled rejection. error=%s', describeError(reason)))
  process.on('uncaughtException', (error) => {
    if (errorCode(error) === 'EADDRINUSE') return void exitWith(`a plugin cannot listen: ${describeError(error)}`)
    log.error('uncaught exception. error=%s', error instanceof Error ? error.stack : describeError(error))
    if (isOurFault(error)) void exit(1)
  })
  // A closed pipe or a full disk under the log is no reason to stop forwarding.
  for (const stream of [process.stdout, process.stderr]) stream.on('error', () => undefined)
}

/**
 * When packets outlive one collection, as they do while the disk is slow, V8 may decide for good to allocate all
 * their like in the old generation. That halves the throughput.
 */
export function keepPacketsYoung(): void {
  setFlagsFromString('--no-allocation-site-pretenuring')
}

const exitAtOnce = (): never => process.exit(0)

/** Covers the time that the modules take to load. Nothing is open yet, so there is nothing to shut down. */
export function exitOnEarlySignal(): void {
  process.on('SIGINT', exitAtOnce).on('SIGTERM', exitAtOnce)
}

/** The first SIGINT or SIGTERM shuts down in order. A second one ends the process at once. */
export function shutDownOnSignal(shutdown: () => Promise<void>, log: Logger): void {
  let firstAtMs: number | undefined

  const onSignal = (signal: string): void => {
    if (firstAtMs === undefined) {
      firstAtMs = Date.now()
      log.info('shutting down once the packets in flight have finished. signal=%s', signal)
      shutdown().then(() => exit(0), exitWith)
    } else if (process.env.npm_lifecycle_event !== 'start' || Date.now() - firstAtMs > REPEATED_SIGNAL_MS) {
      log.warn('second signal; exiting at once. signal=%s', signal)
      process.exit(1)
    }
  }
  for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, onSignal).off(signal, exitAtOnce)
  // A connector with nothing to listen on yet is still running.
  setInterval(() => undefined, 2 ** 31 - 1)
}
