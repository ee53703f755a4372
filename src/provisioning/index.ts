import type { Cluster } from '../core/cluster.js'
import type { Feature } from '../core/feature.js'
import type { AccountInfo } from '../kit/account.js'
import { type AdminRoute, Answer, HttpError } from '../kit/http.js'
import { isPlainMap } from '../kit/json.js'
import type { Logger } from '../kit/logger.js'
import { option } from '../kit/option-values.js'
import { parseOptions } from '../kit/options.js'
import { fromJavaAccount } from './java-account.js'
import { OVERRIDE_PREFIX } from './overrides.js'
import { Provisioner, type ProvisionerParts } from './provisioner.js'

export const DELETION = option.object({ force: option.boolean().default(false) })

export interface ProvisioningFeature extends Feature {
  readonly provisioner: Provisioner
}

/** Accounts that are made, changed and deleted while the connector runs. */
export function provisioningFeature(
  configured: Record<string, AccountInfo>,
  parts: ProvisionerParts & { readonly cluster: Cluster },
  log: Logger,
): ProvisioningFeature {
  const provisioner = new Provisioner(new Map(Object.entries(configured)), parts, log)
  const describe = (id: string): object => ({ account: id, ...parts.accounts.get(id).describe() })

  const routes: AdminRoute[] = [
    {
      method: 'PUT',
      path: '/accounts/:id',
      async handle({ parameter, body }) {
        const isNew = await provisioner.put(parameter('id'), body)
        return isNew ? new Answer(201, describe(parameter('id'))) : describe(parameter('id'))
      },
    },
    {
      method: 'PATCH',
      path: '/accounts/:id',
      async handle({ parameter, body }) {
        if (!isPlainMap(body)) throw new HttpError(400, 'the body must be a JSON object.')
        await provisioner.patch(parameter('id'), body)
        return describe(parameter('id'))
      },
    },
    {
      method: 'DELETE',
      path: '/accounts/:id',
      handle: ({ parameter, query }) => provisioner.delete(parameter('id'), parseOptions(DELETION, query).force),
    },
    {
      method: 'DELETE',
      path: '/accounts/:id/override',
      handle: ({ parameter }) => provisioner.forgetOverride(parameter('id')),
    },
    {
      method: 'POST',
      path: '/accounts',
      async handle({ body }) {
        const { id, options } = fromJavaAccount(body)
        await provisioner.put(id, options, { mustBeNew: true })
        return new Answer(201, { accountId: id, ...describe(id) })
      },
    },
  ]
  parts.cluster.watch(OVERRIDE_PREFIX, (id) => provisioner.follow(id))
  // One instance makes all changes, so that two cannot give one address or id away at once.
  return {
    provisioner,
    routes: routes.map((route) => ({ ...route, isForLeader: true })),
    open: () => provisioner.open(),
    stop: () => provisioner.stop(),
  }
}
