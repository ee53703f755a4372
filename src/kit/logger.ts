/** Formats its arguments as `util.format` does. */
export type LogMethod = (message: unknown, ...parameters: unknown[]) => void

export interface Logger {
  error: LogMethod
  warn: LogMethod
  info: LogMethod
  debug: LogMethod
  trace: LogMethod
}
