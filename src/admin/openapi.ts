// Makes an OpenAPI 3.1 document of the routes that a listener serves and of what their features say about them.
import { z } from 'zod'
import type { AdminRoute } from '../kit/http.js'
import type { Operation, OperationGroup, Outcome } from '../kit/operation.js'
import { type JsonSchema, JsonSchemas } from './json-schemas.js'

type Route = Omit<AdminRoute, 'handle'>

const ERROR = z.object({ error: z.string().describe('The cause, in words.') }).meta({ id: 'Error' })

const SHARED_ERRORS = {
  BadRequest: 'The request does not fit its schema, or a value cannot be used.',
  Unauthorized: '`adminApiKey` is set, and the request does not show it.',
  Forbidden: "The caller's address, the `Host` or the web origin is not allowed.",
  TooLarge: 'The body is larger than 1 MiB.',
  Failure: '503 while the store is failing, the connector is stopping or no instance leads. 500 for anything else.',
}

const SECURITY_SCHEMES = {
  bearer: { type: 'http', scheme: 'bearer', description: '`adminApiKey` as the token.' },
  apiKey: { type: 'apiKey', in: 'header', name: 'X-Api-Key', description: '`adminApiKey`.' },
  basic: { type: 'http', scheme: 'basic', description: '`adminApiKey` as the password, with any user name.' },
}

const PATH_PARAMETER = /[^/]+\/[:*](\w+)/g

const shared = (name: keyof typeof SHARED_ERRORS): object => ({ $ref: `#/components/responses/${name}` })
const asJson = (schema: JsonSchema): object => ({ 'application/json': { schema } })

function response(outcome: Outcome, isError: boolean, schemas: JsonSchemas): object {
  const [description, body] = typeof outcome === 'string' ? [outcome, isError ? ERROR : undefined] : outcome
  if (body === undefined) return { description }
  if (body instanceof z.ZodType) return { description, content: asJson(schemas.convert(body)) }
  return { description, content: Object.fromEntries(body.map((type) => [type, { schema: { type: 'string' } }])) }
}

function parameters({ path }: Route, group: OperationGroup, operation: Operation, schemas: JsonSchemas): object[] {
  const text = { type: 'string' }
  const { properties = {}, required = [] } = operation.query ? schemas.convert(operation.query) : {}
  return [
    ...[...path.matchAll(PATH_PARAMETER)].map(([place, name]) => ({
      name,
      in: 'path',
      required: true,
      description: group.pathParameters?.[place],
      schema: text,
    })),
    ...Object.entries(properties).map(([name, schema]) => ({
      name,
      in: 'query',
      required: required.includes(name),
      schema,
    })),
    ...Object.entries(operation.headers ?? {}).map(([name, description]) => ({
      name,
      in: 'header',
      description,
      schema: text,
    })),
  ]
}

function describe(route: Route, group: OperationGroup, operation: Operation, schemas: JsonSchemas): object {
  const { id, summary, query, body, responses } = operation
  const isOpen = route.path === '/health'
  const readsBody = route.method !== 'GET' && route.method !== 'DELETE'
  const own = Object.entries(responses).map(([status, outcome]): [string, object] => [
    status,
    response(outcome, Number(status) >= 400, schemas),
  ])
  return {
    operationId: id,
    summary,
    tags: [group.tag],
    security: isOpen ? [] : undefined,
    parameters: parameters(route, group, operation, schemas),
    requestBody: body && { required: route.isBodyOptional !== true, content: asJson(schemas.convert(body)) },
    responses: {
      ...((readsBody || query !== undefined) && { 400: shared('BadRequest') }),
      ...(!isOpen && { 401: shared('Unauthorized'), 403: shared('Forbidden') }),
      ...(readsBody && { 413: shared('TooLarge') }),
      ...Object.fromEntries(own),
      default: shared('Failure'),
    },
  }
}

/** Throws if a route has no operation. An operation without a route is of a feature that is off, and is left out. */
export function openApiDocument(
  routes: readonly Route[],
  groups: readonly OperationGroup[],
  { version, needsKey }: { version: string; needsKey: boolean },
): object {
  const schemas = new JsonSchemas()
  const paths: Record<string, Record<string, object>> = {}
  const used = new Set<OperationGroup>()
  for (const route of routes) {
    const name = `${route.method} ${route.path}`
    const group = groups.find(({ operations }) => name in operations)
    const operation = group?.operations[name]
    if (group === undefined || operation === undefined) throw new Error(`the route ${name} is not described.`)
    used.add(group)
    const path = (paths[route.path.replace(/[:*](\w+)/g, '{$1}')] ??= {})
    path[route.method.toLowerCase()] = describe(route, group, operation, schemas)
  }

  const responses = Object.fromEntries(
    Object.entries(SHARED_ERRORS).map(([name, meaning]) => [name, response(meaning, true, schemas)]),
  )
  return {
    openapi: '3.1.0',
    info: {
      title: 'Switchyard admin API',
      version,
      description: 'The routes that this listener serves. Those of features that are off are left out.',
      license: { name: 'Apache-2.0', identifier: 'Apache-2.0' },
    },
    servers: [{ url: '/' }],
    security: [...Object.keys(SECURITY_SCHEMES).map((name) => ({ [name]: [] })), ...(needsKey ? [] : [{}])],
    tags: groups.filter((group) => used.has(group)).map(({ tag, description }) => ({ name: tag, description })),
    paths,
    components: { schemas: schemas.named, responses, securitySchemes: SECURITY_SCHEMES },
  }
}
