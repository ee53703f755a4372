import { z } from 'zod'
import { accountSchema, balanceSchema } from '../schema/account.js'
import { middlewareSchema } from '../schema/extensions.js'
import { configSchema } from '../schema/index.js'
import { routeSchema } from '../schema/routing.js'
import { isMap, listOf } from '../schema/values.js'

// An outline holds whatever is valid in a configuration, and `undefined` in place of the rest. The checks that
// relate options to each other work on it, so that one wrong type does not hide their findings until the next run.

type ValidParts<Shape extends Record<string, z.ZodType>> = { [Key in keyof Shape]?: z.output<Shape[Key]> | undefined }

function validParts<Shape extends Record<string, z.ZodType>>(shape: Shape): z.ZodType<ValidParts<Shape>> {
  const parts = Object.entries(shape)
  return z.unknown().transform((given) => {
    const valid = isMap(given) ? parts.map(([key, schema]) => [key, schema.safeParse(given[key]).data]) : []
    return Object.fromEntries(valid) as ValidParts<Shape>
  })
}

/** A `Map`, since the keys are the operator's and may be anything, even `__proto__`. */
function byName<Entry>(entry: z.ZodType<Entry>): z.ZodType<Map<string, Entry> | undefined> {
  return z.unknown().transform((given) => {
    const entries = given ?? {}
    if (!isMap(entries)) return undefined
    return new Map(Object.entries(entries).map(([name, value]) => [name, entry.parse(value)]))
  })
}

const { relation, plugin, ilpAddressSegment, assetCode, chain, chainAddress, settlementEngine } = accountSchema.shape

export const accountOutline = validParts({
  relation,
  plugin,
  ilpAddressSegment,
  assetCode,
  chain,
  chainAddress,
  settlementEngine,
  balance: validParts(balanceSchema.shape),
})

export const configOutline = validParts({
  ...configSchema.shape,
  accounts: byName(accountOutline),
  routes: listOf(validParts(routeSchema.shape)),
  middlewares: byName(z.looseObject({ type: middlewareSchema.shape.type.optional().catch(undefined) }).catch({})),
})

export type AccountOutline = z.output<typeof accountOutline>
export type ConfigOutline = z.output<typeof configOutline>
