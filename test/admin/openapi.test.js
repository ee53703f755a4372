import assert from 'node:assert/strict'
import { createRequire } from 'node:module'
import { OPERATION_GROUPS } from '#built/src/admin-description.js'
import { routesOf, watchListeners } from '../access/discovery.js'
import { adminClient } from '../support/admin-client.js'
import { startConnector } from '../support/connector.js'
import { useDatabase } from '../support/databases.js'
import { SECRETS, startFullNode, startSurroundings } from '../support/full-node.js'
import { bearer } from '../support/http.js'
import { postponeCleanUps } from '../support/resources.js'
import { ADMIN_CALLS, callAdmin } from './calls.js'

// The ajv at the top of node_modules is ESLint's, and does not know JSON Schema 2020-12.
const require = createRequire(import.meta.resolve('@interledger/openapi'))
const [Ajv, addFormats] = [require('ajv/dist/2020'), require('ajv-formats')]

const KEY = bearer(SECRETS.admin)

const asTemplate = (route) => route.replace(/[:*](\w+)/g, '{$1}')
const jsonIn = (holder) => holder?.content?.['application/json']?.schema

const operationsIn = ({ paths }) =>
  new Map(
    Object.entries(paths).flatMap(([path, methods]) =>
      Object.entries(methods).map(([method, operation]) => [`${method.toUpperCase()} ${path}`, operation]),
    ),
  )

/** Follows every reference, and closes every object, so that a field that is not described is a fault. */
function resolved(document, part) {
  if (typeof part !== 'object' || part === null) return part
  if (Array.isArray(part)) return part.map((item) => resolved(document, item))
  const { $ref, ...rest } = part
  const target =
    $ref &&
    $ref
      .split('/')
      .slice(1)
      .reduce((inner, key) => inner[key], document)
  assert.ok($ref === undefined || target !== undefined, `${$ref} leads nowhere`)
  const own = Object.fromEntries(Object.entries(rest).map(([key, value]) => [key, resolved(document, value)]))
  return { ...(own.type === 'object' && { additionalProperties: false }), ...resolved(document, target), ...own }
}

describe('the OpenAPI description', () => {
  // Hooks run in order, and the node has to stop before its database.
  after(() => stop?.())
  const newDatabase = useDatabase('redis')
  const ajv = addFormats(new Ajv({ strict: true, allowUnionTypes: true, allErrors: true }))
  let scene, servers, document, operations, stop

  before(async () => {
    const surroundings = await startSurroundings()
    ;[scene, servers] = await watchListeners(() => startFullNode(newDatabase(), surroundings))
    stop = postponeCleanUps()
    document = await scene.admin.get('/openapi.json')
    operations = operationsIn(resolved(document, document))
  })

  function assertFits(schema, value, what) {
    assert.ok(schema, `${what} is not described`)
    assert.ok(ajv.validate(schema, value), `${what}: ${JSON.stringify(ajv.errors)} in ${JSON.stringify(value)}`)
  }

  /** Makes the call, and checks that its status is listed, and its body as described. */
  async function checkedCall(route, call, credentials = KEY) {
    const reply = await callAdmin(scene.ports.admin, route, call, credentials)
    const response = operations.get(asTemplate(route)).responses[reply.status]
    assert.ok(response, `${reply.status} is not described: ${reply.text}`)
    if (reply.json !== undefined) assertFits(jsonIn(response), reply.json, `the ${reply.status}`)
    else if (response.content === undefined) assert.equal(reply.text, '')
    else assert.ok(reply.headers['content-type'].split(';')[0] in response.content)
    return reply
  }

  it('has the operations that the listener has routes, and no feature describes more', async () => {
    for (const port of [scene.ports.admin, scene.ports.explorer]) {
      const routes = await routesOf(
        servers.find((server) => server.address().port === port),
        [],
        KEY,
      )
      const served = operationsIn(await adminClient(port, KEY).get('/openapi.json'))
      assert.deepEqual([...served.keys()].sort(), routes.declared.map(asTemplate).sort())
    }
    const described = OPERATION_GROUPS.flatMap((group) => Object.keys(group.operations))
    assert.deepEqual(described.map(asTemplate).sort(), [...operations.keys()].sort())
    assert.deepEqual(Object.keys(ADMIN_CALLS).sort(), described.sort())
  })

  it('keeps the rules of OpenAPI 3.1 for names, parameters, responses, security and schemas', () => {
    assert.match(document.openapi, /^3\.1\.\d+$/)
    const ids = [...operations.values()].map(({ operationId }) => operationId)
    assert.equal(new Set(ids).size, ids.length)
    const tags = document.tags.map(({ name }) => name)
    assert.equal(new Set(tags).size, tags.length)
    assert.deepEqual(document.security.flatMap(Object.keys), Object.keys(document.components.securitySchemes))

    for (const [route, { operationId, summary, tags: own, parameters, requestBody, responses }] of operations) {
      assert.ok(/^[a-z][A-Za-z]*$/.test(operationId) && summary && tags.includes(own[0]), route)
      assert.deepEqual(
        parameters.filter((one) => one.in === 'path' && one.required && one.description).map(({ name }) => `{${name}}`),
        route.match(/{\w+}/g) ?? [],
      )
      assert.ok(
        Object.values(responses).every(({ description }) => description),
        route,
      )
      const schemas = [
        ...parameters.map(({ schema }) => schema),
        ...[requestBody, ...Object.values(responses)].map(jsonIn),
      ]
      for (const schema of schemas) if (schema !== undefined) ajv.compile(schema)
    }
  })

  it('leaves out features that are off, and says whether a key is needed', async () => {
    const plain = await (await startConnector({ explorer: { enabled: false } })).admin.get('/openapi.json')
    const has = ({ paths }) => ['/balance', '/cluster', '/grants', '/explorer/'].filter((path) => path in paths)
    assert.deepEqual([has(plain), has(document).length], [['/balance'], 4])
    assert.deepEqual([plain.security.at(-1), document.security.at(-1)], [{}, { basic: [] }])
    assert.deepEqual(
      [...operations].filter(([, { security }]) => security?.length === 0).map(([route]) => route),
      ['GET /health'],
    )
  })

  it('gives the bounds and defaults of the schemas that check a request', () => {
    const schemaOf = (route, name) => operations.get(route).parameters.find((one) => one.name === name).schema
    assert.deepEqual(schemaOf('GET /wallets', 'limit'), { type: 'integer', minimum: 1, maximum: 1000, default: 100 })
    assert.deepEqual(schemaOf('GET /routes', 'source').enum, ['api', 'configured', 'local', 'learned'])
    assert.deepEqual(jsonIn(operations.get('PUT /accounts/{id}').requestBody).required, [
      'relation',
      'plugin',
      'assetCode',
      'assetScale',
    ])
  })

  /** Each breaks the request in one way that the description forbids. */
  function* spoilt({ parameters, requestBody }, call) {
    const without = (map, name) => ({ ...map, [name]: undefined })
    for (const { name, in: place, required, schema } of parameters) {
      if (place !== 'query') continue
      if (required) yield [name, { ...call, query: {} }]
      if (schema.type !== 'string' || schema.enum) yield [name, { ...call, query: { ...call.query, [name]: 'x' } }]
    }
    const { properties = {}, required = [] } = jsonIn(requestBody) ?? {}
    for (const name of required) yield [name, { ...call, body: without(call.body, name) }]
    for (const [name, schema] of Object.entries(properties))
      if (!ajv.validate(schema, [[]])) yield [name, { ...call, body: { ...call.body, [name]: [[]] } }]
  }

  for (const [route, prepare] of Object.entries(ADMIN_CALLS)) {
    it(`is true of ${route}`, async () => {
      const [operation, call] = [operations.get(asTemplate(route)), await prepare(scene)]
      const parameter = (name) => operation.parameters.find((one) => one.name === name)
      for (const [name, value] of Object.entries({ ...call.query, ...call.headers }))
        assertFits(parameter(name)?.schema, value, name)
      if (call.body !== undefined || operation.requestBody)
        assertFits(jsonIn(operation.requestBody), call.body, 'the body')

      for (const [name, bad] of spoilt(operation, call))
        assert.equal((await checkedCall(route, bad)).status, 400, `with a bad or no ${name}`)
      for (const name of Object.keys(call.path ?? {}))
        if (404 in operation.responses)
          assert.equal((await checkedCall(route, { ...call, path: { ...call.path, [name]: 'test.none' } })).status, 404)
      assert.equal((await checkedCall(route, call, {})).status, operation.security ? 200 : 401)

      const { status, text, json } = await checkedCall(route, call)
      assert.ok(status < 400, text)
      const emptyLists = Object.entries(json ?? {}).filter(([, value]) => Array.isArray(value) && value.length === 0)
      assert.deepEqual(emptyLists, [], 'an empty list says nothing about the schema of its items')
      await call.finish?.(scene)
    })
  }

  it('is true of the other ways in which a payment is answered', async () => {
    const route = 'POST /wallets/:name/payments'
    const call = await ADMIN_CALLS[route](scene)
    const statusOf = async (changes) => (await checkedCall(route, { ...call, ...changes })).status
    assert.equal(await statusOf({ body: { ...call.body, amount: '1000000000' } }), 409)
    assert.equal(await statusOf({ body: { ...call.body, receiver: `${scene.node.url}/nobody` } }), 200)
    assert.equal(await statusOf({ headers: { Prefer: 'respond-async' } }), 202)
  })
})
