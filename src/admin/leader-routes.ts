import type { Cluster } from '../core/cluster.js'
import { describeError } from '../kit/errors.js'
import { type AdminRoute, Answer, HttpError } from '../kit/http.js'
import { toJson } from '../kit/json-stream.js'
import { statusFor } from './server.js'

interface Forwarded {
  readonly parameters: Record<string, string>
  readonly query: Record<string, unknown>
  readonly body: unknown
}

/** The route, handled by the leading instance if it is marked for that. Its handler then sees no headers. */
export function viaLeader(route: AdminRoute, cluster: Cluster): AdminRoute {
  if (route.isForLeader !== true || !cluster.isShared) return route
  const names = [...route.path.matchAll(/:(\w+)/g)].map(([, name = '']) => name)

  const forward = cluster.atLeader(`${route.method} ${route.path}`, async ({ parameters, query, body }: Forwarded) => {
    try {
      await cluster.catchUp()
      const result: unknown = await route.handle({
        parameter: (name) => parameters[name] ?? '',
        header: () => '',
        query,
        body,
      })
      return result instanceof Answer
        ? { status: result.status, json: toJson(result.body) }
        : result && { status: 200, json: toJson(result) }
    } catch (error) {
      throw new HttpError(statusFor(error), describeError(error))
    }
  })

  return {
    ...route,
    async handle({ parameter, query, body }) {
      const parameters = Object.fromEntries(names.map((name) => [name, parameter(name)]))
      const answer = (await forward({ parameters, query, body })) as { status: number; json: string } | undefined
      // The caller's next request may well come to this instance.
      if (route.method !== 'GET') await cluster.catchUp()
      return answer && new Answer(answer.status, JSON.parse(answer.json) as object)
    },
  }
}
