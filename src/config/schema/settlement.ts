import { z } from 'zod'
import { option } from '../../kit/option-values.js'
import { accessKey } from './admin.js'
import { amount, hostName, listOf, pathOrName, textThat } from './values.js'

const YEAR_SECONDS = 365 * 86_400

const absent = (description: string, whenAbsent: string): z.GlobalMeta => ({ description, whenAbsent })

export const chainId = textThat((text) => /^[\w-]{1,32}:[\w.:-]{1,96}$/.test(text), {
  label: 'chain id',
  expected: 'a chain id such as evm:8453',
})

const channelOptions = option.object({
  threshold: amount('positive')
    .optional()
    .meta(
      absent(
        'A claim is signed when this much is owed, unless the account has a `settleThreshold`.',
        'one whole token',
      ),
    ),
  deposit: amount('positive')
    .optional()
    .meta(absent('The room that a channel is given when it is opened or topped up.', '100 × `threshold`')),
  redeemAbove: amount('positive')
    .optional()
    .meta(absent('Claims are redeemed once this much has built up.', 'half of `deposit`')),
  maxFeeShare: option
    .number(0, 1)
    .default(0.01)
    .describe("And only if the fee is at most this share of it, where the coin's price is known."),
  coinPrice: option
    .number(0, 1e12)
    .optional()
    .meta(absent('What one coin, which fees are paid in, costs in whole tokens.', "the backend's rate")),
  settlementTimeoutSecs: option
    .integer(1, YEAR_SECONDS)
    .default(86_400)
    .describe('The dispute period of the channels that we open.'),
  minSettlementTimeoutSecs: option
    .integer(1, YEAR_SECONDS)
    .optional()
    .meta(
      absent('The shortest that we accept. Never be away from the chain for that long.', '`settlementTimeoutSecs`'),
    ),
  maxOpeningsPerDay: option
    .integer(0, 1000)
    .default(6)
    .describe('How many channels to one account may be opened in 24 hours. The operator can always open another.'),
  pollInterval: option.milliseconds(10).default(5000).describe('How often each channel is read from the chain.'),
})

/** Its other keys are the provider's. */
const chainSchema = z.looseObject({
  chainType: pathOrName('name or path').describe(
    '`evm`, `mina`, `solana`, or a module. Its own options go beside this one.',
  ),
  chainId: chainId.describe("What an account's `chain` names."),
  assetCode: option
    .text()
    .optional()
    .meta(absent('The asset that the token stands for. Its accounts must be in it.', "the first account's")),
  settlementOptions: channelOptions
    .prefault({})
    .meta(absent("Amounts are in the token's smallest unit.", 'the defaults')),
})

export const settlementOptions = {
  settlementApiPort: option
    .integer(0, 65_535)
    .default(7771)
    .describe('Where [settlement engines](settlement.md) call us. Opened once an account has one.'),
  settlementApiHost: hostName.default('127.0.0.1').describe('The address it listens on.'),
  settlementApiKey: accessKey
    .default('')
    .describe('A key that engines must show, as for the admin API. Required unless the address is a loopback one.'),
  chainProviders: listOf(chainSchema).default([]).describe('The chains that [payment channels](channels.md) are on.'),
}
