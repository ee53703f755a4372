import { type AdminRoute, HttpError } from '../kit/http.js'
import { option } from '../kit/option-values.js'
import { parseOptions, quote } from '../kit/options.js'
import type { Ledger } from '../ledger/ledger.js'
import type { OpenSettlements } from './open-settlements.js'
import type { Settlements } from './settlements.js'

export const RESOLUTION = option.object({ outcome: option.choice(['sent', 'not-sent']) })

export function settlementRoutes(settlements: Settlements, open: OpenSettlements, ledger: Ledger): AdminRoute[] {
  return [
    { method: 'GET', path: '/settlements', handle: () => ({ settlements: open.list() }) },
    {
      method: 'POST',
      path: '/settlements/:id/resolve',
      async handle({ parameter, body }) {
        const { outcome } = parseOptions(RESOLUTION, body)
        const settlement = open.find(parameter('id'))
        if (settlement === undefined)
          throw new HttpError(404, `no open settlement has the id ${quote(parameter('id'))}.`)
        if (settlement.state !== 'unknown') throw new HttpError(409, 'the settlement is still being sent.')
        if (ledger.failure !== undefined) throw new HttpError(503, 'the store is failing; nothing was changed.')

        await settlements.resolve(settlement, outcome)
        return { ...settlement, state: outcome }
      },
    },
  ]
}
