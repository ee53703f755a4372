import type { Panel } from './panel.js'
import { alerts } from './panels/alerts.js'
import { balances, nearestLimits } from './panels/balances.js'
import { channels } from './panels/channels.js'
import { explain } from './panels/explain.js'
import { latency } from './panels/latency.js'
import { network } from './panels/network.js'
import { openSettlements } from './panels/open-settlements.js'
import { packets } from './panels/packets.js'
import { positions } from './panels/positions.js'
import { rate } from './panels/rate.js'
import { rejects } from './panels/rejects.js'
import { routes } from './panels/routes.js'
import { settlements } from './panels/settlements.js'

/** The page's tabs, and the panels on each. A new panel is a file in panels/ and its name here. */
export const VIEWS: ReadonlyMap<string, readonly Panel[]> = new Map([
  ['overview', [rate, rejects, latency, network, packets, nearestLimits]],
  ['accounts', [positions, balances]],
  ['routes', [explain, routes]],
  ['settlements', [channels, openSettlements, settlements]],
  ['alerts', [alerts]],
])
