import { option } from '../../kit/option-values.js'
import { addressRange, hostName, listOf, textThat } from './values.js'

// An empty key is nearly always a secret that failed to arrive, and must not leave the API without one.
export const accessKey = textThat((text) => text !== '', {
  expected: 'text that is not empty',
  hint: () => ' To run without a key, do not set it at all.',
})

export const adminOptions = {
  adminApi: option.boolean().default(false).describe('Whether to serve the [admin API](admin-api.md).'),
  adminApiPort: option.integer(0, 65_535).default(7780).describe('Its port. 0 picks a free one.'),
  adminApiHost: hostName.default('127.0.0.1').describe('The address it listens on. `0.0.0.0` is every IPv4 interface.'),
  adminApiKey: accessKey
    .default('')
    .describe(
      'The key that callers must show, as a bearer token, `X-Api-Key` or a Basic password. Setting it to empty text is a fault.',
    ),
  adminApiAllowedIps: listOf(addressRange).default([]).describe('The addresses that may call it, IPv4 or IPv6.'),
  adminApiAllowedHosts: listOf(hostName)
    .default([])
    .describe('Further host names by which it may be called without a key.'),
  collectDefaultMetrics: option
    .boolean()
    .default(false)
    .describe('Whether `/metrics` also covers the process: CPU, memory and the event loop.'),
}
