import { z } from 'zod'
import { type ValueType, valueTypes } from '../kit/option-values.js'

export type JsonSchema = z.core.JSONSchema.BaseSchema

const BY_KIND: Record<ValueType['kind'], JsonSchema> = {
  text: { type: 'string' },
  boolean: { type: 'boolean' },
  number: { type: 'number' },
  list: { type: 'array' },
  // Without the second keyword, generators make a type that can hold nothing.
  map: { type: 'object', additionalProperties: {} },
}

/** Adds what zod cannot know of our own kinds of value, and drops what is meant for the configuration page. */
function complete(schema: unknown, json: JsonSchema): void {
  const valueType = schema instanceof z.ZodType ? valueTypes.get(schema) : undefined
  if (valueType !== undefined) Object.assign(json, valueType.json ?? BY_KIND[valueType.kind])
  if (schema instanceof z.ZodUndefined) json.not = {}

  // zod leaves out the default of a value that is transformed, which all of ours are.
  const fallback: unknown = schema instanceof z.ZodDefault ? schema.def.defaultValue : undefined
  if (['string', 'number', 'boolean'].includes(typeof fallback)) json.default = fallback

  if (json.minimum === Number.MIN_SAFE_INTEGER) delete json.minimum
  if (json.maximum === Number.MAX_SAFE_INTEGER) {
    delete json.maximum
    json.format = 'int64'
  }

  if (typeof json.whenAbsent === 'string') json.description = `${json.description ?? ''} Default: ${json.whenAbsent}.`
  delete json.whenAbsent
  if (json.description !== undefined) json.description = json.description.replace(/\[([^\]]+)\]\([^)]+\)/g, '$1')
}

/** Turns zod schemas into JSON Schema, and gathers those that have an `id` for OpenAPI's `components.schemas`. */
export class JsonSchemas {
  readonly named: Record<string, JsonSchema> = {}

  convert(schema: z.ZodType): JsonSchema {
    // In a list, since the root itself is never made a reference. As input, an object leaves room for later fields.
    const converted = z.toJSONSchema(z.array(schema), {
      io: 'input',
      unrepresentable: 'any',
      override: ({ zodSchema, jsonSchema }) => complete(zodSchema, jsonSchema),
    })
    const { items, $defs } = JSON.parse(
      JSON.stringify(converted).replaceAll('"#/$defs/', '"#/components/schemas/'),
    ) as {
      items: JsonSchema
      $defs?: Record<string, JsonSchema>
    }
    Object.assign(this.named, $defs)
    return items
  }
}
