import { option } from '../../kit/option-values.js'

export const forwardingOptions = {
  spread: option
    .number(-Infinity, 1)
    .default(0.002)
    .describe('The share of each packet that the connector keeps: 0.002 is 0.2%. At most 1; below 0 is a subsidy.'),
  minMessageWindow: option
    .milliseconds(0)
    .default(1000)
    .describe('How much earlier a forwarded packet expires, which leaves time to pass its Fulfill back.'),
  maxHoldTime: option
    .milliseconds(1)
    .default(30_000)
    .describe('The longest that a forwarded packet may stay open. A later expiry is cut to this.'),
  reflectPayments: option.boolean().default(true).describe('Whether a packet may go back to the account it came from.'),
  initialConnectTimeout: option
    .milliseconds(0)
    .default(10_000)
    .describe('How long start-up waits for plugins to connect before it goes on without them.'),
}
