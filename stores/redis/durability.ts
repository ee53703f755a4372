import type { Connection } from './connection.js'

/** The ways in which this server may lose a write that it has acknowledged. */
export async function findDurabilityRisks(connection: Connection): Promise<string[]> {
  // Hosted servers often refuse one or both of these.
  const info = String(await connection.send('info', []).catch(() => ''))
  const [, fsync] = (await connection.send('config', ['get', 'appendfsync']).catch(() => [])) as (string | undefined)[]
  const field = (name: string): string | undefined => new RegExp(`^${name}:(\\S+)`, 'm').exec(info)?.[1]
  const [appendOnly, eviction] = [field('aof_enabled'), field('maxmemory_policy')]

  const risks = []
  if (appendOnly === '0') {
    risks.push('Redis has no append-only file: DATA WILL BE LOST when it restarts. Set "appendonly yes".')
  } else if (fsync !== undefined && fsync !== 'always') {
    risks.push('Redis does not sync each write: a power cut loses the latest ones. Set "appendfsync always".')
  }
  if (eviction !== undefined && eviction !== 'noeviction') {
    risks.push(
      `Redis has the eviction policy ${eviction}: IT MAY DROP DATA when full. Set "maxmemory-policy noeviction".`,
    )
  }
  if (appendOnly === undefined || eviction === undefined || (appendOnly === '1' && fsync === undefined)) {
    risks.push(
      'Redis does not show its settings. It needs "appendonly yes", "appendfsync always" and "maxmemory-policy noeviction".',
    )
  }
  return risks
}
