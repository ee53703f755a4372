import { z } from 'zod'
import { SECTIONS } from './schema/index.js'
import { unwrap, valueTypeOf } from './schema/values.js'
import { variableFor } from './sources/environment.js'

export const REFERENCE_PAGE = new URL('../../../docs/configuration.md', import.meta.url)

// Prettier would pad each cell to the widest, and its marks double as ours.
const START =
  '<!-- prettier-ignore-start -->\n<!-- Generated from the schema by `node dist/src/config/write-reference.js`. -->'
const END = '<!-- prettier-ignore-end -->'

type Options = [name: string, schema: z.ZodType][]

/** The page, with the tables between its markers written afresh from the schema. */
export function withReference(page: string): string {
  const start = page.indexOf(START)
  const end = page.indexOf(END, start)
  if (start === -1 || end === -1) throw new Error(`The page needs these markers:\n${START}\n${END}`)

  const sections = Object.entries(SECTIONS).flatMap(([title, shape]) => section(title, Object.entries(shape)))
  return [page.slice(0, start) + START, ...sections, page.slice(end)].join('\n\n')
}

function section(title: string, options: Options): string[] {
  const rows = options.map(([name, schema]) => [`\`${name}\``, `\`${variableFor(name)}\``, ...cells(schema)])
  const blocks = [`### ${title}`, table(['Option', 'Variable', 'Type', 'Default', 'Description'], rows)]

  for (const [name, schema] of options) {
    const entryRows = fieldsOf(schema).map(([field, fieldSchema]) => [`\`${field}\``, ...cells(fieldSchema)])
    if (entryRows.length === 0) continue
    blocks.push(
      `${unwrap(schema) instanceof z.ZodObject ? 'In' : 'Each entry of'} \`${name}\`:`,
      table(['Option', 'Type', 'Default', 'Description'], entryRows),
    )
  }
  return blocks
}

/** The options inside a map, or inside each entry of a collection, with those of nested maps under dotted names. */
function fieldsOf(wrapped: z.core.$ZodType): Options {
  const schema = unwrap(wrapped)
  if (schema instanceof z.ZodPipe) return fieldsOf(schema.out)
  if (schema instanceof z.ZodArray) return fieldsOf(schema.element)
  if (schema instanceof z.ZodRecord) return fieldsOf(schema.valueType)
  if (!(schema instanceof z.ZodObject)) return []

  return Object.entries(schema.shape as Record<string, z.ZodType>).flatMap(([name, field]): Options => [
    [name, field],
    ...fieldsOf(field).map(([inner, innerField]): Options[number] => [`${name}.${inner}`, innerField]),
  ])
}

function cells(schema: z.ZodType): string[] {
  return [valueTypeOf(schema).label, defaultOf(schema), schema.description ?? '']
}

function defaultOf(schema: z.ZodType): string {
  const { success, data } = schema.safeParse(undefined)
  if (!success) return 'required'
  if (data === '') return 'empty'
  const whenAbsent = schema.meta()?.whenAbsent
  if (typeof whenAbsent === 'string') return whenAbsent
  if (data !== undefined) return `\`${typeof data === 'string' ? data : JSON.stringify(data)}\``
  return 'none'
}

function table(headings: string[], rows: string[][]): string {
  return [headings, headings.map(() => '---'), ...rows].map((row) => `| ${row.join(' | ')} |`).join('\n')
}
