import assert from 'node:assert/strict'
import { pathsInTheCode, routesOf } from './discovery.js'
import { PROBING_HEADERS } from './operator-rows.js'
import { isRepeat, TABLE } from './table.js'
import { walk } from './walk.js'

function covers(row, route) {
  const [[rowMethod, pattern], [method, path]] = [row.split(' '), route.split(' ')]
  const [wanted, given] = [pattern.split('/'), path.split('/')]
  const fits = (segment, index) => segment === given[index] || segment.startsWith(':')
  return [method, 'ANY'].includes(rowMethod) && wanted.length === given.length && wanted.every(fits)
}

describe('access', () => {
  const scene = walk(TABLE, { only: (listener, route) => !isRepeat(listener, route) })
  const listenerOf = (server) => Object.keys(TABLE).find((name) => scene.ports[name] === server.address().port)

  it('has every listener in the table', () => {
    assert.deepEqual(scene.servers.map(listenerOf).sort(), Object.keys(TABLE).sort())
  })

  it('has every route in the table, and no others', async () => {
    const paths = [...pathsInTheCode(), '/payee']
    const [missing, surplus] = [[], []]
    for (const server of scene.servers.filter(listenerOf)) {
      const listener = listenerOf(server)
      const rows = Object.keys(TABLE[listener]).map((row) => row.split(' ', 2).join(' '))
      const { declared, probed } = await routesOf(server, paths, PROBING_HEADERS[listener])
      const routes = [...declared, ...probed]
      // A row for `/quotes/:id` must not pass for a router's new `/quotes/all`.
      const isFor = (row, route) => (declared.includes(route) ? row === route : covers(row, route))
      const named = (list) => list.map((one) => `${listener}: ${one}`)
      missing.push(...named(routes.filter((route) => !rows.some((row) => isFor(row, route)))))
      surplus.push(...named(rows.filter((row) => !routes.some((route) => isFor(row, route)))))
    }
    assert.deepEqual({ missing, surplus }, { missing: [], surplus: [] })
  })
})
