import { option } from '../../kit/option-values.js'

export const loggingOptions = {
  logLevel: option
    .choice(['silent', 'error', 'warn', 'info', 'debug', 'trace'])
    .default('info')
    .describe('The least severe messages that are logged.'),
  logFormat: option
    .choice(['auto', 'json', 'pretty'])
    .default('auto')
    .describe('`auto` is `pretty` on a terminal and `json` elsewhere.'),
}
