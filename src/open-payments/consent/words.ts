// A grant in plain English.
import type { DateTime, Duration } from 'luxon'
import type { Asset } from '../../kit/account.js'
import { inUnits } from '../../kit/amount.js'
import type { Amount } from '../api.js'
import type { Access, Limits } from '../auth/access.js'
import type { Grant } from '../auth/grants.js'
import { type Interval, parseInterval, periodAt, startOfPeriod } from '../auth/interval.js'

const DAY_MS = 86_400_000

export interface Request {
  readonly headline: string
  /** What the headline alone would make look smaller than it is. */
  readonly warning?: string | undefined
  readonly details?: readonly string[]
}

/** The client chooses the scale, and must not be able to make 1,000.00 look like a fraction by that. */
function money({ value, assetCode, assetScale }: Amount, wallet: Asset, times = 1): string {
  const [whole = '', fraction = ''] = inUnits((BigInt(value) * BigInt(times)).toString(), assetScale).split('.')
  const usualScale = assetCode === wallet.assetCode ? wallet.assetScale : assetScale
  const decimals = fraction.replace(/0+$/, '').padEnd(Math.min(usualScale, 2), '0')
  return `${BigInt(whole).toLocaleString('en-US')}${decimals && '.'}${decimals} ${assetCode}`
}

const moment = (time: DateTime): string => time.toUTC().toFormat("d MMMM yyyy, HH:mm 'UTC'", { locale: 'en' })

function length(period: Duration): string {
  const parts = Object.entries(period.toObject()).filter(([, units]) => units !== 0)
  return parts
    .map(([unit, units]) =>
      units === 1 ? `${parts.length > 1 ? '1 ' : ''}${unit.slice(0, -1)}` : `${String(units)} ${unit}`,
    )
    .join(' and ')
}

/** `undefined` if that is beyond the calendar, or there is no such period. */
function boundary(interval: Interval, number: number): DateTime | undefined {
  const time = Number.isFinite(number) ? (startOfPeriod(interval, number) as DateTime) : undefined
  return time?.isValid ? time : undefined
}

function timing(interval: Interval | undefined): string {
  if (interval === undefined) return 'There is no end date.'
  const { runsBackward, count } = interval
  const [start, end] = (runsBackward ? [-count, 0] : [0, count]).map((number) => boundary(interval, number))
  if (end !== undefined && end.toMillis() <= Date.now()) return `This ended on ${moment(end)}, so nothing can be sent.`
  return `From ${start ? moment(start) : 'now'}${end ? ` until ${moment(end)}` : ', with no end date'}.`
}

/** A period that is nearly over lets the client spend the limit twice in a row. */
function renewal(interval: Interval): string | undefined {
  const number = periodAt(interval, Date.now())
  const next = number === undefined ? undefined : boundary(interval, number + 1)
  return next && periodAt(interval, next.toMillis()) !== undefined
    ? `The limit next starts afresh on ${moment(next)}.`
    : undefined
}

const present = (sentences: (string | false | undefined)[]): string[] =>
  sentences.filter((sentence) => typeof sentence === 'string')

function spending({ receiver, debitAmount, receiveAmount, interval: text }: Limits, wallet: Asset): Request {
  const interval = text === undefined ? undefined : parseInterval(text)
  const scope = [
    timing(interval),
    receiver === undefined ? 'The app chooses whom to pay.' : `Only to ${new URL(receiver).href}`,
  ]
  const limit = debitAmount ?? receiveAmount
  if (limit === undefined)
    return {
      headline: 'Send any amount from your wallet',
      warning: 'There is no limit: the app can empty your wallet.',
      details: scope,
    }

  const repeats = interval !== undefined && interval.count > 1 ? interval : undefined
  const often = repeats ? `every ${length(repeats.period)}` : 'in total'
  const timesADay = repeats ? Math.min(repeats.count, Math.ceil(DAY_MS / repeats.period.toMillis())) : 1
  const warnings = present([
    timesADay > 1 && `That can come to ${money(limit, wallet, timesADay)} a day.`,
    !debitAmount && 'This limits what arrives, not what you pay.',
  ])
  const details = present([
    !debitAmount && 'The cost depends on fees and on the rate to the receiver, which can be poor.',
    repeats &&
      repeats.count < Infinity &&
      `That is ${repeats.count.toLocaleString('en-US')} times, and ${money(limit, wallet, repeats.count)} at most.`,
    debitAmount && receiveAmount && `No more than ${money(receiveAmount, wallet)} may arrive ${often}.`,
    repeats && present([renewal(repeats), 'What is not used does not carry over.']).join(' '),
    ...scope,
  ])
  return {
    headline: debitAmount
      ? `Send up to ${money(limit, wallet)} from your wallet ${often}`
      : `Pay from your wallet to deliver up to ${money(limit, wallet)} ${often}`,
    warning: warnings.length > 0 ? warnings.join(' ') : undefined,
    details,
  }
}

function requestsIn({ type, actions, limits = {} }: Access, wallet: Asset): Request[] {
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
      : has('read', 'list') && `See the ${things} that the app has made`,
  ]
  const others = present(headlines).map((headline) => ({ headline }))
  return type === 'outgoing-payment' && has('create') ? [spending(limits, wallet), ...others] : others
}

/** Spending comes first. */
export function describeGrant({ access, asksForSubject }: Grant, wallet: Asset): Request[] {
  const ordered = access.toSorted(
    (a, b) => Number(b.type === 'outgoing-payment') - Number(a.type === 'outgoing-payment'),
  )
  return [
    ...ordered.flatMap((item) => requestsIn(item, wallet)),
    ...(asksForSubject ? [{ headline: 'Know that this wallet is yours' }] : []),
  ]
}

export const describeWait = (waitMs: number): string =>
  waitMs > 60_000 ? `${Math.ceil(waitMs / 60_000)} minutes` : `${Math.max(2, Math.ceil(waitMs / 1000))} seconds`
