import { z } from 'zod'
import { defineValue, option, readWholeNumber } from '../../kit/option-values.js'
import { secretOption } from '../../kit/tokens.js'
import { amount, mapOf, textThat } from './values.js'

const url = textThat((text) => /^https?:\/\/[^#@]+$/.test(text) && URL.canParse(text), {
  label: 'URL',
  expected: 'an http or https URL, with no password',
})

const fee = option.object({
  basisPoints: option.integer(0, 9999).default(0).describe('Hundredths of a percent, rounded down.'),
  fixed: defineValue<string, string | number | bigint>({
    kind: 'number',
    label: 'amount',
    expected: 'a whole amount, 0 or more',
    read: (given) => /^\d{1,19}$/.exec(String(readWholeNumber(given)))?.[0],
  })
    .default('0')
    .describe("Added to each payment, in the wallet's smallest unit."),
})

const webhooks = option.object({
  url: url.describe('Where events are posted.'),
  secret: secretOption().pipe(z.string().min(1, 'must not be empty.')).describe('The key of their signatures.'),
  liquidityThresholds: mapOf(amount('positive'))
    .default({})
    .describe('By account id: report when less than this can still be sent to the account.'),
})

const anonymousRate = option.object({
  perClient: option.integer(1, 1e9).default(100).describe('Records a second, from one client.'),
  total: option.integer(1, 1e9).default(250).describe('Records a second of each kind, from all of them.'),
})

const openPayments = option.object({
  enabled: option.boolean().default(false).describe('Whether wallets are wallet addresses. Needs `publicPort`.'),
  fees: mapOf(fee).default({}).describe("By the sending wallet's asset code."),
  slippage: option.number(0, 0.99).default(0.01).describe('How far a quote lets the rate between two currencies fall.'),
  quoteLifetime: option.milliseconds(1).default(300_000).describe('How long a quote can be used.'),
  tokenLifetime: option
    .milliseconds(1000)
    .default(600_000)
    .describe('How long an access token works until it has to be rotated.'),
  retryFor: option
    .milliseconds(0)
    .default(15_000)
    .describe('How long a payment that makes no progress is started again.'),
  maxUnclaimed: option
    .integer(1, 1e9)
    .default(250_000)
    .describe('The length of each queue of [unclaimed records](limits.md#open-payments-clients). The oldest make way.'),
  anonymousRate: anonymousRate.prefault({}).meta({
    description: 'How fast anonymous clients may have records stored. More gets 429.',
    whenAbsent: 'see below',
  }),
  identityProviderUrl: url.optional().meta({ description: 'Your own consent page.', whenAbsent: 'the built-in page' }),
  webhooks: webhooks.optional().meta({ description: 'Events about payments and liquidity.', whenAbsent: 'off' }),
})

export const openPaymentsOptions = {
  openPayments: openPayments
    .prefault({})
    .meta({ description: '[Open Payments](open-payments.md).', whenAbsent: 'off' }),
}
