import assert from 'node:assert/strict'
import { FEWEST_READINGS } from './flatness.js'
import { CONNECTORS } from './layout.js'
import { planRounds } from './schedule.js'

const SEEDS = Array.from({ length: 200 }, (_, seed) => seed)

describe("the soak's schedule", () => {
  it('follows from the seed', () => {
    assert.deepEqual(planRounds(1, 600_000), planRounds(1, 600_000))
    assert.notDeepEqual(planRounds(1, 600_000), planRounds(2, 600_000))
  })

  it('has every kind of fault in the shortest run', () => {
    for (const seed of SEEDS) assert.equal(new Set(planRounds(seed, 30_000).map(({ fault }) => fault.kind)).size, 5)
  })

  it('kills each connector, and still lets it live long enough to be judged, from seven minutes up', () => {
    for (const seed of SEEDS) {
      const rounds = planRounds(seed, (7 + (seed % 4)) * 60_000)
      for (const name of CONNECTORS) {
        const story = rounds.map(({ fault }) => (fault.kind === 'kill' && fault.party === name ? 'x' : '-')).join('')
        assert.ok(story.includes('x') && story.includes('-'.repeat(FEWEST_READINGS)), `${seed} ${name} ${story}`)
      }
    }
  })
})
