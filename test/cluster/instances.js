import assert from 'node:assert/strict'
import { httpAccount, TOKEN } from '../support/http.js'
import { startRedis } from '../support/redis.js'
import { eventually } from '../support/waiting.js'
import { USD } from '../wallets/support.js'

/** A lease has to lapse first, and the test files beside this one may hold things up. */
export const FAILOVER_MS = 20_000

/** The connector's options for a new Redis, where one store is enough to show something. */
export const sharedStore = async (test) => ({ store: 'redis', storeConfig: { url: (await startRedis(test)).url } })

export async function leads({ admin }) {
  const { instanceId, instances } = await admin.get('/cluster')
  return instances.some(({ id, isLeader }) => id === instanceId && isLeader)
}

/** Waits until each of them knows of just the others, and has reached them. */
export async function meshed(instances) {
  for (const { admin } of instances) {
    await eventually(async () => {
      const reached = (await admin.get('/cluster')).instances.map(({ isReached }) => isReached)
      assert.deepEqual(reached, Array(instances.length).fill(true))
    }, FAILOVER_MS)
  }
}

/** One after the other, so that the first leads. */
export async function startInstances(start, count = 2) {
  const instances = []
  while (instances.length < count) instances.push(await start(instances.length))
  await meshed(instances)
  assert.ok(await leads(instances[0]))
  return instances
}

export const freeze = ({ child }) => child.kill('SIGSTOP')
export const thaw = ({ child }) => child.kill('SIGCONT')

/** Accounts that every instance can serve alike. */
export const postingAccount = (staticToken = TOKEN) =>
  httpAccount({ incoming: { staticToken } }, { relation: 'child', ...USD })
export const postedAccount = ({ url }, more) =>
  httpAccount({ outgoing: { url, staticToken: 'token-for-the-peer' } }, { relation: 'child', ...USD, ...more })
