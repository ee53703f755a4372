import assert from 'node:assert/strict'
import { compareBooks } from './comparison.js'
import { LINKS } from './layout.js'

const books = {
  gaps: Object.fromEntries(LINKS.map(({ name }) => [name, 10n])),
  losses: [
    { sender: 'west', receiver: 'middle', amount: 1n, sentAtMs: 50, isCertain: true },
    { sender: 'middle', receiver: 'west', amount: 2n, sentAtMs: 50, isCertain: false },
    { sender: 'west', receiver: 'middle', amount: 3n, sentAtMs: 101, isCertain: true },
    { sender: 'middle', receiver: 'east', amount: 4n, sentAtMs: 50, isCertain: true },
  ],
}

const hops = (wasMachineBusy) =>
  compareBooks(books, { 'west/middle': 7n }, { linksHit: ['west/middle'], recoveredAtMs: 100, wasMachineBusy })
    .slice(0, 2)
    .map(({ drift, lost, inDoubt }) => [drift, lost, inDoubt])

describe("the soak's comparison of books", () => {
  it('excuses no loss on another link than the fault hit, or after the recovery', () => {
    assert.deepEqual(hops(false), [
      [3n, [1n], [2n]],
      [10n, [], []],
    ])
  })

  it('excuses every loss that was seen while the machine was busy', () => {
    assert.deepEqual(hops(true), [
      [3n, [1n, 3n], [2n]],
      [10n, [4n], []],
    ])
  })
})
