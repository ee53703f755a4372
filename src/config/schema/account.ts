import type { z } from 'zod'
import { ACCOUNT_DEFAULTS } from '../../kit/account.js'
import { defineValue, option } from '../../kit/option-values.js'
import type { Plugin } from '../../kit/plugin.js'
import { expandHome } from '../home.js'
import { chainId } from './settlement.js'
import { addressPrefix, amount, freeForm, isMap, listOf, mapOf, rank, serviceUrl, textThat } from './values.js'

const MIN_REFILL_PERIOD_MS = 100

const count = (minimum: number): z.ZodType<number, number> => option.integer(minimum, Number.MAX_SAFE_INTEGER)

/** Accounts are echoed as they were given, so their defaults are documented here and applied where they are used. */
const documented = (description: string, whenAbsent: string | number): z.GlobalMeta => ({
  description,
  whenAbsent: typeof whenAbsent === 'number' ? `\`${whenAbsent}\`` : whenAbsent,
})

const plugin = defineValue<string | Plugin>({
  kind: 'text',
  label: 'module name or path',
  expected: 'the name or path of a plugin module, or a plugin instance',
  read(given) {
    if (typeof given === 'string') return expandHome(given.trim()) || undefined
    return isMap(given) && typeof given.connect === 'function' ? (given as unknown as Plugin) : undefined
  },
})

export const balanceSchema = option.object({
  minimum: amount('signed', '-Infinity', 'Infinity')
    .optional()
    .meta(documented('Packets to the account are refused if they would take the balance below this.', '`-Infinity`')),
  maximum: amount('signed', '-Infinity', 'Infinity').describe(
    'Packets from the account are refused if they would take the balance above this.',
  ),
  settleThreshold: amount('signed', '-Infinity')
    .optional()
    .meta(documented('The connector settles when the balance falls below this.', 'never')),
  settleTo: amount('signed').optional().meta(documented('A settlement brings the balance up to this.', 0)),
  settleInterval: option
    .milliseconds(1)
    .optional()
    .meta(documented('Also settle this often if the balance is below `settleTo`, even above the threshold.', 'never')),
})

const throughput = option.object({
  refillPeriod: option
    .milliseconds(MIN_REFILL_PERIOD_MS)
    .optional()
    .meta(documented('The period that the two amounts apply to.', ACCOUNT_DEFAULTS.refillPeriodMs)),
  incomingAmount: amount('positive')
    .optional()
    .meta(documented('The most the account may send per period.', 'no limit')),
  outgoingAmount: amount('positive').optional().meta(documented('The most it may be sent per period.', 'no limit')),
})

const rateLimit = option.object({
  refillPeriod: option
    .milliseconds(MIN_REFILL_PERIOD_MS)
    .optional()
    .meta(documented('The period that `refillCount` applies to.', ACCOUNT_DEFAULTS.refillPeriodMs)),
  refillCount: count(1).optional().meta(documented('Packets per period, on average.', ACCOUNT_DEFAULTS.refillCount)),
  capacity: count(0).optional().meta(documented('The largest burst of packets. 0 means the default.', '`refillCount`')),
})

const deduplicate = option.object({
  cleanupInterval: option
    .milliseconds(1)
    .optional()
    .meta(documented('How often old replies are dropped.', ACCOUNT_DEFAULTS.cleanupIntervalMs)),
  packetLifetime: option
    .milliseconds(1)
    .optional()
    .meta(documented('How long a reply is remembered.', ACCOUNT_DEFAULTS.packetLifetimeMs)),
})

const routePolicy = option.object({
  accept: listOf(addressPrefix)
    .optional()
    .meta(documented('Only routes at or under these prefixes are learned.', 'all')),
  announce: listOf(addressPrefix).optional().meta(documented('Only routes at or under these are announced.', 'all')),
  maxPrefixes: count(0)
    .optional()
    .meta(documented('Routes past this many are turned away, with an alert.', ACCOUNT_DEFAULTS.maxPrefixes)),
  preference: rank.optional().meta(documented('Among learned routes, those of a higher preference win.', 0)),
})

export const accountSchema = option.object({
  relation: option
    .choice(['parent', 'peer', 'child'])
    .describe('What the other party is to this connector. A parent can give it an address; a child gets one from it.'),
  plugin: plugin.describe('The plugin that links to the other party. The library also takes a plugin instance.'),
  assetCode: option.text().describe('The asset that the account is kept in, such as `USD`. The backend prices it.'),
  assetScale: option.integer(0, 255).describe('Decimal places of an amount: at 2, an amount of 150 is 1.50.'),
  options: freeForm.optional().describe("Handed to the plugin's constructor."),
  balance: balanceSchema
    .optional()
    .meta(documented('Credit limits and settlement. A positive balance is owed to the connector.', 'no limits')),
  settlementEngine: option
    .object({ url: serviceUrl.describe("The engine's address.") })
    .optional()
    .meta(documented('Settles through an [engine](settlement.md#settlement-engines).', 'through the plugin')),
  chain: chainId
    .optional()
    .meta(documented('Settles through [payment channels](channels.md) on this chain.', 'through the plugin')),
  chainAddress: option.text().optional().meta(documented("The account's address on that chain.", 'whichever it names')),
  maxPacketAmount: amount('positive')
    .optional()
    .meta(documented('A larger packet from the account gets F08, which tells the sender this limit.', 'no limit')),
  maxPacketsInFlight: count(1)
    .optional()
    .meta(
      documented(
        'How many packets from the account may await a reply. Further ones get T03.',
        ACCOUNT_DEFAULTS.maxPacketsInFlight,
      ),
    ),
  throughput: throughput.optional().meta(documented('Limits the money that moves per period.', 'no limit')),
  rateLimit: rateLimit.optional().meta(documented('Limits the packets that the account sends per period.', 'no limit')),
  deduplicate: deduplicate
    .optional()
    .describe(
      'A repeat of a packet still in flight to the account always shares its reply. With this option, even as `{}`, finished packets are remembered too.',
    ),
  sendRoutes: option
    .boolean()
    .optional()
    .meta(documented('Whether the account is told our routes.', '`false` for a child, else `true`')),
  receiveRoutes: option
    .boolean()
    .optional()
    .meta(documented('Whether routes that the account announces are used.', '`false` for a child, else `true`')),
  routePolicy: routePolicy.optional().describe('What is exchanged with the account; see [Peering](peering.md).'),
  ilpAddressSegment: textThat((text) => text !== '', { expected: 'text that is not empty' })
    .optional()
    .meta(documented("What follows the connector's address in a child's address.", 'the account id')),
})

/** What `addPlugin` takes, and each entry of `accounts`. */
export type AccountOptions = z.input<typeof accountSchema>

export const accountOptions = {
  accounts: mapOf(accountSchema)
    .default({})
    .describe('The parties that the connector trades packets with, by id. An id is letters, digits and `_ ~ . -`.'),
}
