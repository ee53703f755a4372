const MEGABYTE = 2 ** 20
/** Fewer rests than this, in one life, say nothing about a trend. */
export const FEWEST_READINGS = 16

/** How far each may rise. */
export const MEASURES = {
  heapBytes: { title: 'heap, MB', unit: MEGABYTE, allowed: 1 },
  residentBytes: { title: 'resident, MB', unit: MEGABYTE, allowed: 24 },
  descriptors: { title: 'descriptors', unit: 1, allowed: 1 },
  timers: { title: 'timers', unit: 1, allowed: 2 },
}

/** The readings from the connector's longest life. */
export function longestLife(rounds, connector) {
  const readings = rounds.map(({ usage }) => usage[connector])
  const lives = readings.map(({ life }) => readings.filter((reading) => reading.life === life))
  return lives.reduce((longest, life) => (life.length > longest.length ? life : longest))
}

/**
 * The lowest reading in the second quarter of a life, and that in the last. The first is for warming up. Pools and
 * caches swell after a fault and shrink again, whereas a leak lifts the floor.
 */
export function floors(life, measure) {
  const quarter = Math.floor(life.length / 4)
  const floor = (part) => Math.min(...part.map((reading) => reading[measure])) / MEASURES[measure].unit
  return { early: floor(life.slice(quarter, 2 * quarter)), late: floor(life.slice(-quarter)) }
}
