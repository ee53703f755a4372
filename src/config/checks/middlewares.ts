import { type OptionFault, suggestSpelling } from '../../kit/options.js'
import { BUILT_IN_MIDDLEWARES, middlewareSchema } from '../schema/extensions.js'
import type { ConfigOutline } from './outline.js'

export function* checkMiddlewareNames({ middlewares, disableMiddleware }: ConfigOutline): Iterable<OptionFault> {
  if (middlewares?.has('__proto__')) {
    yield { path: ['middlewares', '__proto__'], message: 'is reserved, and cannot name a middleware.' }
  }
  for (const name of BUILT_IN_MIDDLEWARES) {
    if (middlewares?.has(name) && disableMiddleware?.includes(name) === false) {
      yield {
        path: ['middlewares', name],
        message:
          'is the name of a built-in middleware. Rename it, or list it in disableMiddleware to replace that one.',
      }
    }
  }
}

export function* warnOfMiddlewareKeys({ middlewares }: ConfigOutline): Iterable<OptionFault> {
  const knownKeys = Object.keys(middlewareSchema.shape)
  for (const [name, middleware] of middlewares ?? []) {
    for (const key of Object.keys(middleware).filter((key) => !knownKeys.includes(key))) {
      yield { path: ['middlewares', name, key], message: `is ignored.${suggestSpelling(key, knownKeys)}` }
    }
  }
}
