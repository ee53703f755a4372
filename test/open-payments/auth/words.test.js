import assert from 'node:assert/strict'
import { describeGrant } from '#built/src/open-payments/consent/words.js'
import { stopClock } from '../../support/clock.js'
import { USD } from '../../wallets/support.js'
import { mxn, usd } from '../support.js'

const wordsFor = (limits) =>
  describeGrant({ access: [{ type: 'outgoing-payment', actions: ['create'], limits }] }, USD)[0]

describe("the consent page's words", () => {
  beforeEach(() => stopClock()(Date.parse('2030-02-10T00:00:00Z') - Date.now()))

  it('say how much, how often, how long and to whom', () => {
    const receiver = 'https://shop.example/incoming-payments/1'
    assert.deepEqual(wordsFor({ debitAmount: usd(123_450), interval: 'R3/2030-01-31T09:00:00Z/P1M', receiver }), {
      headline: 'Send up to 1,234.50 USD from your wallet every month',
      warning: undefined,
      details: [
        'That is 3 times, and 3,703.50 USD at most.',
        'The limit next starts afresh on 28 February 2030, 09:00 UTC. What is not used does not carry over.',
        'From 31 January 2030, 09:00 UTC until 30 April 2030, 09:00 UTC.',
        `Only to ${receiver}`,
      ],
    })
    assert.deepEqual(wordsFor({ debitAmount: usd(5), receiveAmount: mxn(85) }), {
      headline: 'Send up to 0.05 USD from your wallet in total',
      warning: undefined,
      details: ['No more than 0.85 MXN may arrive in total.', 'There is no end date.', 'The app chooses whom to pay.'],
    })
  })

  it('warn of what costs more than it seems to', () => {
    for (const limits of [undefined, {}, { interval: 'R1/2030-01-01/P1Y' }])
      assert.match(wordsFor(limits).warning, /can empty your wallet/)
    assert.match(wordsFor({ receiveAmount: usd(1) }).warning, /not what you pay/)
    const { headline, warning } = wordsFor({ debitAmount: usd(1), interval: 'R/2030-01-01/PT1S' })
    assert.deepEqual(
      [headline, warning],
      ['Send up to 0.01 USD from your wallet every second', 'That can come to 864.00 USD a day.'],
    )
  })

  it('write an amount in one way, whatever scale the client chose', () => {
    for (const [value, assetScale] of [
      [1000, 0],
      [1_000_000, 3],
      [10n ** 12n, 9],
    ])
      assert.match(wordsFor({ debitAmount: { ...usd(value), assetScale } }).headline, / 1,000\.00 USD /)
    assert.match(wordsFor({ receiveAmount: { value: '500', assetCode: 'JPY', assetScale: 0 } }).headline, / 500 JPY /)
  })

  it('cover intervals that are over, endless, or counted from their end', () => {
    const timing = (interval) => wordsFor({ interval }).details[0]
    assert.equal(timing('R2/2020-01-01/P1W'), 'This ended on 15 January 2020, 00:00 UTC, so nothing can be sent.')
    assert.equal(timing('R999999999/2030-01-01/P100Y'), 'From 1 January 2030, 00:00 UTC, with no end date.')
    assert.equal(timing('R/P1D/2031-01-01'), 'From now until 1 January 2031, 00:00 UTC.')
  })

  it('name every other right, behind the spending', () => {
    const access = [
      { type: 'incoming-payment', actions: ['create', 'complete', 'list-all'] },
      { type: 'quote', actions: ['create', 'read'] },
      { type: 'outgoing-payment', actions: ['create', 'read', 'read-all'] },
    ]
    assert.deepEqual(
      describeGrant({ access, asksForSubject: true }, USD).map(({ headline }) => headline),
      [
        'Send any amount from your wallet',
        'See all payments from your wallet, whoever made them',
        'Set up payments to you',
        'Close payments to you, so that they take no more',
        'See all payments to you, whoever made them',
        'Ask what a payment would cost',
        'See the price quotes that the app has made',
        'Know that this wallet is yours',
      ],
    )
  })
})
