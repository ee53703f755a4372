import type { Feature } from '../core/feature.js'
import { type AdminRequest, type AdminRoute, HttpError, RawAnswer } from '../kit/http.js'
import { once } from '../kit/once.js'
import type { Explorer } from './explorer.js'
import type { ExplorerParts } from './parts.js'

// Relative, so that it also holds behind a proxy that adds a path.
const TO_THE_PAGE = new RawAnswer(302, { Location: 'explorer/' }, '')

/** The explorer's routes. The rest of its code is loaded with the first request. */
export function explorerFeature(parts: ExplorerParts, health: () => object): Feature {
  let explorer: Explorer | undefined
  let isStopped = false
  const load = once(async () => (explorer = new (await import('./explorer.js')).Explorer(parts)))

  const get = (path: string, answer: (explorer: Explorer, request: AdminRequest) => unknown): AdminRoute => ({
    method: 'GET',
    path,
    async handle(request) {
      const loaded = await load()
      if (isStopped) throw new HttpError(503, 'the connector is shutting down.')
      return answer(loaded, request)
    },
  })

  return {
    routes: [
      { method: 'GET', path: '/', isLinkable: true, handle: () => TO_THE_PAGE },
      { method: 'GET', path: '/explorer', isLinkable: true, handle: () => TO_THE_PAGE },
      { ...get('/explorer/', (explorer) => explorer.file('page/index.html')), isLinkable: true },
      get('/explorer/files/*name', (explorer, { parameter }) => explorer.file(parameter('name'))),
      get('/explorer/events', (explorer, { query }) => explorer.events(query)),
      get('/explorer/accounts', (explorer, { query }) => explorer.accounts(query)),
      get('/explorer/settlements', (explorer) => explorer.settlements()),
      get('/explorer/alerts', (explorer, { query }) => explorer.alerts(query)),
      // `/health` never asks for the key, so a browser may not send it there, and would not be told the reasons.
      get('/explorer/health', health),
    ],
    stop() {
      isStopped = true
      explorer?.close()
    },
  }
}
