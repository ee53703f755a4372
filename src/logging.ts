import { format, styleText } from 'node:util'
import { type DestinationStream, pino } from 'pino'
import type { Logger, LogMethod } from './kit/logger.js'
import { concealer, concealTokens } from './kit/secrets.js'

const MAX_MESSAGE_LENGTH = 8192
const COLOURS = { error: 'red', warn: 'yellow', info: 'green', debug: 'blue', trace: 'gray' } as const

type Level = keyof Logger

export interface LoggingOptions {
  readonly logLevel: Level | 'silent'
  readonly logFormat: 'auto' | 'json' | 'pretty'
}

/** Makes the logger of one component. Any secret within `confidential` is blanked out of its lines. */
export type CreateLog = (component: string, confidential?: unknown) => Logger

/** One line an event, whatever a peer has put in the text. */
export function escapeControls(text: string): string {
  return text.replace(/[\p{Cc}\p{Zl}\p{Zp}\p{Bidi_Control}]/gu, (character) =>
    character === '\n' ? '\\n' : `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`,
  )
}

function forPeople(output: NodeJS.WriteStream): DestinationStream {
  const hasColours = output.isTTY && output.hasColors()
  return {
    write(line) {
      const { time, level, component, msg } = JSON.parse(line) as Record<'time' | 'component' | 'msg', string> & {
        level: Level
      }
      const label = level.padEnd(5)
      output.write(
        `${time} ${hasColours ? styleText(COLOURS[level], label) : label} ${escapeControls(`${component}: ${msg}`)}\n`,
      )
    },
  }
}

/** JSON leaves some control characters as they are, and a terminal that shows the file would obey them. */
function forMachines(output: NodeJS.WriteStream): DestinationStream {
  return { write: (line) => void output.write(`${escapeControls(line.trimEnd())}\n`) }
}

const ignore: LogMethod = () => undefined

/** Plugins trace every packet, and formatting that for a logger that drops it would be costly. */
function wants(sink: Logger, level: Level): boolean {
  const { isLevelEnabled } = sink as { isLevelEnabled?: (level: Level) => boolean }
  if (isLevelEnabled !== undefined) return isLevelEnabled.call(sink, level)
  return level !== 'trace' && typeof sink[level] === 'function' && sink[level] !== ignore
}

/** A logger for `ConnectorNode` and for the app around it, which writes to standard output as the connector does. */
export function createLogger(name: string, level: LoggingOptions['logLevel'] = 'info'): Logger {
  return createLogging({ logLevel: level, logFormat: 'auto' }, undefined)(name)
}

/** Logs to `sink`, or else to standard output. The secrets within `confidential` are blanked out of every component's lines. */
export function createLogging(
  { logLevel, logFormat }: LoggingOptions,
  confidential: unknown,
  sink?: Logger,
): CreateLog {
  const isForPeople = logFormat === 'pretty' || (logFormat === 'auto' && process.stdout.isTTY)
  const root = pino(
    {
      level: logLevel,
      base: null,
      timestamp: pino.stdTimeFunctions.isoTime,
      formatters: { level: (level) => ({ level }) },
    },
    isForPeople ? forPeople(process.stdout) : forMachines(process.stdout),
  )
  const concealShared = concealer(confidential)

  return (component, ownConfidential) => {
    let concealOwn: ((text: string) => string) | undefined
    const method = (level: Level): LogMethod => {
      if (sink === undefined ? !root.isLevelEnabled(level) : !wants(sink, level)) return ignore
      return (...parts) => {
        concealOwn ??= concealer(ownConfidential)
        const text = concealShared(concealOwn(format(...parts))).slice(0, MAX_MESSAGE_LENGTH)
        if (sink === undefined) root[level]({ component }, '%s', concealTokens(text))
        else sink[level]('%s', escapeControls(`${component}: ${concealTokens(text)}`))
      }
    }
    return {
      error: method('error'),
      warn: method('warn'),
      info: method('info'),
      debug: method('debug'),
      trace: method('trace'),
    }
  }
}
