import type { ChainProvider } from '../../kit/chain.js'
import { describeError } from '../../kit/errors.js'
import { concealer } from '../../kit/secrets.js'

/** The provider with its key and URL blanked out of its errors, which go on to logs, alerts and replies. */
export function concealing(provider: ChainProvider, options: object): ChainProvider {
  // `tokenAddress` only sounds like a secret.
  const conceal = concealer(Object.fromEntries(Object.entries(options).filter(([name]) => !/address$/i.test(name))))
  const rethrow = (error: unknown): never => {
    throw new Error(conceal(describeError(error)))
  }
  return new Proxy(provider, {
    get(target, name): unknown {
      const member: unknown = Reflect.get(target, name)
      if (typeof member !== 'function') return member
      return (...parameters: unknown[]): unknown => {
        try {
          const result: unknown = Reflect.apply(member, target, parameters)
          return result instanceof Promise ? result.catch(rethrow) : result
        } catch (error) {
          return rethrow(error)
        }
      }
    },
  })
}
