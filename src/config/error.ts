/** Everything that is wrong with a configuration. The message is meant to be printed as it is, with no stack. */
export class ConfigError extends Error {
  override readonly name = 'ConfigError'

  /** The warnings are part of the message because a misspelt variable is often the cause of a fault. */
  constructor(
    readonly faults: string[],
    warnings: readonly string[] = [],
  ) {
    super(['Invalid configuration:', ...faults, ...warnings.map((warning) => `Warning: ${warning}`)].join('\n  '))
  }
}
