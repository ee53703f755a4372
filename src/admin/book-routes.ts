import type { Accounts } from '../core/accounts.js'
import { type AdminRoute, HttpError } from '../kit/http.js'
import type { Logger } from '../kit/logger.js'
import { defineValue, option } from '../kit/option-values.js'
import { parseOptions, quote } from '../kit/options.js'
import type { Ledger } from '../ledger/ledger.js'
import { trialBalance } from '../ledger/trial-balance.js'

const MAX_NOTE_LENGTH = 1000
const AMOUNT_DIFF = /^(0|-?[1-9]\d{0,77})$/

export const ADJUSTMENT = option.object({
  accountId: option.text(),
  // Stricter than the config: a slip here moves money at once.
  amountDiff: defineValue({
    kind: 'text',
    label: 'amount',
    json: { type: 'string', pattern: AMOUNT_DIFF.source },
    expected: 'a whole number, such as "-100"',
    read(given) {
      const text = typeof given === 'string' || Number.isSafeInteger(given) ? String(given) : ''
      return AMOUNT_DIFF.test(text) ? BigInt(text) : undefined
    },
  }),
  note: option
    .text()
    .refine((note) => note.length <= MAX_NOTE_LENGTH, `must be at most ${MAX_NOTE_LENGTH} characters.`)
    .optional(),
})

export const HISTORY_PAGE = option.object({
  before: option.integer(1, Number.MAX_SAFE_INTEGER).optional(),
  limit: option.integer(1, 1000).default(100),
})

export function bookRoutes(
  { accounts, ledger, isTracking }: { accounts: Accounts; ledger: Ledger; isTracking: boolean },
  log: Logger,
): AdminRoute[] {
  const balances = (): [string, object][] =>
    [...ledger.statements()].flatMap(({ accountId, balance, pendingIncoming, pendingOutgoing, pendingSettlement }) => {
      const info = accounts.find(accountId)?.info
      if (info === undefined) return []
      const { minimum = '-Infinity', maximum = 'Infinity' } = info.balance ?? {}
      return [[accountId, { balance, minimum, maximum, pendingIncoming, pendingOutgoing, pendingSettlement }]]
    })

  const removedAccounts = (): [string, object][] =>
    [...ledger.statements()]
      .filter(({ accountId, balance }) => balance !== 0n && !accounts.exists(accountId))
      .map(({ accountId, assetCode, assetScale, balance }) => [accountId, { assetCode, assetScale, balance }])

  const requireOnBooks = (accountId: string): void => {
    if (ledger.statement(accountId) === undefined)
      throw new HttpError(404, `no account has the id ${quote(accountId)}.`)
  }

  return [
    { method: 'GET', path: '/balance', handle: () => (isTracking ? { accounts: Object.fromEntries(balances()) } : {}) },
    {
      method: 'POST',
      path: '/balance',
      async handle({ body }) {
        const { accountId, amountDiff: amount, note } = parseOptions(ADJUSTMENT, body)
        requireOnBooks(accountId)
        accounts.checkNotHosted(accountId)
        if (!isTracking) throw new HttpError(409, 'the balance middleware is disabled.')
        if (ledger.failure !== undefined) throw new HttpError(503, 'the store is failing; nothing was changed.')

        const history = note === undefined ? {} : { note }
        await ledger.post({
          accountId,
          against: 'adjustment',
          amount,
          withinLimits: accounts.exists(accountId),
          history,
        })
        log.warn('balance adjusted. accountId=%s amount=%s', accountId, amount.toString())
      },
    },
    {
      method: 'GET',
      path: '/ledger',
      handle: () => ({
        assets: Object.fromEntries(trialBalance(ledger)),
        removedAccounts: Object.fromEntries(removedAccounts()),
      }),
    },
    {
      method: 'GET',
      path: '/accounts/:id/history',
      async handle({ parameter, query }) {
        requireOnBooks(parameter('id'))
        if (ledger.failure !== undefined) throw new HttpError(503, 'the store is failing.')
        return { history: await ledger.history(parameter('id'), parseOptions(HISTORY_PAGE, query)) }
      },
    },
  ]
}
