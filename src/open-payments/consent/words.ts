// A grant in plain English.
import type { DateTime, Duration } from 'luxon'
import { inUnits } from '../../kit/amount.js'
import type { Amount } from '../api.js'
import type { Access, Limits } from '../auth/access.js'
import type { Grant } from '../auth/grants.js'
import { type Interval, parseInterval, startOfPeriod } from '../auth/interval.js'

export interface Request {
  readonly headline: string
  readonly details: readonly string[]
  /** Whether nothing bounds what it takes from the wallet. */
  readonly isUnbounded?: boolean
}

const money = ({ value, assetCode, assetScale }: Amount): string =>
  `${inUnits(value, assetScale).replace(/^\d+/, (whole) => BigInt(whole).toLocaleString('en-US'))} ${assetCode}`

const moment = (time: DateTime): string => time.toUTC().toFormat("d MMMM yyyy, HH:mm 'UTC'", { locale: 'en' })

function length(period: Duration): string {
  const parts = Object.entries(period.toObject()).filter(([, units]) => units !== 0)
  return parts
    .map(([unit, units]) =>
      units === 1 ? `${parts.length > 1 ? '1 ' : ''}${unit.slice(0, -1)}` : `${String(units)} ${unit}`,
    )
    .join(' and ')
}

function span(interval: Interval): string {
  const { anchor, runsBackward, count } = interval
  const far = count === Infinity ? undefined : (startOfPeriod(interval, runsBackward ? -count : count) as DateTime)
  const other = far?.isValid ? far : undefined
  const [start, end] = runsBackward ? [other, anchor] : [anchor, other]
  return `From ${start ? moment(start) : 'now'}${end ? ` until ${moment(end)}` : ', with no end'}.`
}

function spending({ receiver, debitAmount, receiveAmount, interval: text }: Limits = {}): Request {
  const interval = text === undefined ? undefined : parseInterval(text)
  const repeats = interval !== undefined && interval.count > 1 ? interval : undefined
  const often = repeats ? `every ${length(repeats.period)}` : 'in total'
  const limit = debitAmount ?? receiveAmount
  const details = []

  if (repeats && limit && repeats.count < Infinity) {
    const most = money({ ...limit, value: (BigInt(limit.value) * BigInt(repeats.count)).toString() })
    details.push(`That is ${repeats.count} times, and ${most} at most.`)
  }
  if (interval) details.push(span(interval))
  if (repeats && limit) details.push('What is not used in one period does not carry over.')
  if (debitAmount && receiveAmount) details.push(`No more than ${money(receiveAmount)} may arrive ${often}.`)
  if (!debitAmount && receiveAmount)
    details.push('That is what may arrive. Fees and the exchange rate decide what it costs you.')
  details.push(receiver === undefined ? 'It chooses whom to pay.' : `Only to ${receiver}`)

  return limit === undefined
    ? { headline: 'Send any amount from your wallet, with no limit', details, isUnbounded: true }
    : { headline: `Send up to ${money(limit)} from your wallet ${often}`, details }
}

function requestsIn({ type, actions, limits }: Access): Request[] {
  const has = (...names: string[]): boolean => names.some((name) => actions.includes(name))
  const things = {
    'incoming-payment': 'payments to you',
    'outgoing-payment': 'payments from your wallet',
    quote: 'price quotes',
  }[type]
  const headlines = [
    type === 'incoming-payment' && has('create') && 'Set up payments to you',
    type === 'quote' && has('create') && 'Ask what a payment would cost',
    has('complete') && 'Close payments to you, so that they take no more',
    has('read-all', 'list-all')
      ? `See all ${things}, whoever made them`
      : has('read', 'list') && `See the ${things} that it has made itself`,
  ]
  const others = headlines.filter((headline) => headline !== false).map((headline) => ({ headline, details: [] }))
  return type === 'outgoing-payment' && has('create') ? [spending(limits), ...others] : others
}

/** Spending comes first. */
export function describeGrant({ access, asksForSubject }: Grant): Request[] {
  const ordered = access.toSorted(
    (a, b) => Number(b.type === 'outgoing-payment') - Number(a.type === 'outgoing-payment'),
  )
  return [
    ...ordered.flatMap(requestsIn),
    ...(asksForSubject ? [{ headline: 'Know that this wallet is yours', details: [] }] : []),
  ]
}
