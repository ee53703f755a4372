import assert from 'node:assert/strict'
import { parseInterval, periodAt } from '#built/src/open-payments/auth/interval.js'
import { seededRandom } from '../../support/random.js'

const periodsAt = (text, ...times) => times.map((time) => periodAt(parseInterval(text), Date.parse(time)))

/** The same calendar sum, with nothing but `Date`. */
function boundaryMs(anchorMs, { months, seconds }, number) {
  const date = new Date(anchorMs)
  const [year, month] = [date.getUTCFullYear(), date.getUTCMonth() + months * number]
  const lastDay = new Date(Date.UTC(year, month + 1, 0)).getUTCDate()
  return date.setUTCFullYear(year, month, Math.min(date.getUTCDate(), lastDay)) + seconds * number * 1000
}

describe('repeating intervals', () => {
  it('come back to the 31st after February', () => {
    const times = ['2028-02-28', '2028-02-29', '2028-03-30', '2028-03-31', '2028-04-29', '2028-04-30']
    assert.deepEqual(periodsAt('R3/2028-01-31T00:00:00Z/P1M', ...times), [0, 1, 1, 2, 2, undefined])
  })

  it('follow the calendar of their own offset', () => {
    const times = ['2030-03-31T21:59:59Z', '2030-03-31T22:00:00Z']
    assert.deepEqual(periodsAt('R/2030-03-01T00:00:00+02:00/P1M', ...times), [0, 1])
  })

  it('take a start and an end, and count R0 as one period', () => {
    const times = ['2029-12-31', '2030-01-10', '2030-01-11', '2030-01-21']
    assert.deepEqual(periodsAt('R2/2030-01-01T00:00:00Z/2030-01-11T00:00:00Z', ...times), [undefined, 0, 1, undefined])
    assert.deepEqual(periodsAt('R0/2030-01-01/P10D', ...times), [undefined, 0, undefined, undefined])
  })

  it('cope with the farthest dates and the longest and shortest periods', () => {
    assert.deepEqual(periodsAt('R/0000-01-01T00:00:00Z/PT1S', '1970-01-01'), [62_167_219_200])
    assert.deepEqual(periodsAt('R-1/P100Y/9999-12-31T00:00:00Z', '2030-01-01'), [-80])
    assert.deepEqual(periodsAt('R999999999/9999-12-31T00:00:00Z/P100Y', '2030-01-01'), [undefined])
  })

  it('are not read from anything else', () => {
    const periods = [
      '',
      'P',
      'PT0S',
      'PT0.5S',
      'P-1M',
      '-P1M',
      'P1M-30D',
      'P101Y',
      `PT${'9'.repeat(30)}S`,
      '2029-01-01',
    ]
    const starts = ['12:00', '2030-02-30', '2030-01-01T00:00[Europe/Paris]', '+275760-09-13', 'P1D']
    const texts = [
      ...periods.map((period) => `R/2030-01-01/${period}`),
      ...starts.map((start) => `R/${start}/P1D`),
      ...['', 'R-2', 'R1e3', 'R1234567890'].map((count) => `${count}/2030-01-01/P1D`),
    ]
    for (const text of texts) assert.equal(parseInterval(text), undefined, text)
  })

  it('agree with a plain calendar on both sides of every boundary', () => {
    const { between, pick } = seededRandom(9635)
    for (let round = 0; round < 1000; round++) {
      const anchorMs = Date.UTC(
        between(1990, 2100),
        between(0, 11),
        pick([1, 15, 28, 29, 30, 31]),
        0,
        0,
        between(0, 86_399),
      )
      const [years, months, days, seconds] = [2, 14, 45, 100_000].map((most) => pick([0, between(1, most)]))
      const period = { months: years * 12 + months, seconds: days * 86_400 + seconds }
      if (period.months + period.seconds === 0) continue

      const [count, isBackward] = [pick([between(1, 40), Infinity]), pick([false, true])]
      const parts = [new Date(anchorMs).toISOString(), `P${years}Y${months}M${days}DT${seconds}S`]
      const text = [`R${count === Infinity ? '' : count}`, ...(isBackward ? parts.reverse() : parts)].join('/')
      const expected = (n) => ((isBackward ? n < 0 && n >= -count : n >= 0 && n < count) ? n : undefined)
      for (const number of [0, between(-45, 45), between(-200, 200)]) {
        const atMs = boundaryMs(anchorMs, period, number)
        const found = [atMs - 1, atMs].map((timeMs) => periodAt(parseInterval(text), timeMs))
        assert.deepEqual(found, [expected(number - 1), expected(number)], `${text} at ${number}`)
      }
    }
  })
})
