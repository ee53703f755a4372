import { createRequire } from 'node:module'
import type * as Yaml from 'yaml'
import { type Entry, MalformedText, MAX_DEPTH, type Tree } from './tree.js'

export const MAX_ALIASED_VALUES = 1_000_000
/** The library takes up to a kilobyte and a half for each, so the size of a file alone does not bound its memory. */
export const MAX_TOKENS = 500_000

// The library's own messages quote the text, which may hold secrets.
const ADVICE: Partial<Record<Yaml.ErrorCode, string>> = {
  BAD_DQ_ESCAPE: 'Double each backslash, or use single quotes.',
  BAD_INDENT: 'Check the indentation, and that each bracket is closed.',
  BAD_SCALAR_START: 'Put the value in quotes.',
  BLOCK_AS_IMPLICIT_KEY: 'Check the indentation, and put a value that contains ": " in quotes.',
  MISSING_CHAR: 'A quote, bracket, comma, colon or space is missing.',
  MULTILINE_IMPLICIT_KEY: 'Check the indentation, and that each key has ": " after it.',
  MULTIPLE_DOCS: 'The file may hold only one document.',
  NON_STRING_KEY: 'A key must be plain text.',
  RESOURCE_EXHAUSTION: `It is nested more than ${MAX_DEPTH} levels deep.`,
  TAB_AS_INDENT: 'Indent with spaces, not tabs.',
  TAG_RESOLVE_FAILED: 'Put a value that starts with "!" in quotes.',
}

/** Reads one YAML 1.2 document, with anchors and `<<` merges. */
export function parseYaml(text: string): Tree {
  // Loaded on use, because it costs some 40 ms of a start-up that has no YAML file.
  const yaml = createRequire(import.meta.url)('yaml') as typeof Yaml
  checkTokenCount(yaml, text)
  const lines = new yaml.LineCounter()
  const document = readDocument(yaml, text, lines)

  // Later errors are mostly echoes of the first.
  const error = document.errors[0] ?? document.warnings.find(({ code }) => code === 'TAG_RESOLVE_FAILED')
  if (error) {
    const { line, col: column } = lines.linePos(error.pos[0])
    const advice = adviceFor(error.code, text.split('\n')[line - 1] ?? '', column)
    throw new MalformedText(line, `is not valid YAML at column ${column}. ${advice}`.trim())
  }
  return new TreeBuilder(yaml, lines).build(document.contents, 1)
}

function readDocument(yaml: typeof Yaml, text: string, lines: Yaml.LineCounter): Yaml.Document.Parsed {
  try {
    return yaml.parseDocument(text, {
      lineCounter: lines,
      prettyErrors: false,
      schema: 'core',
      resolveKnownTags: false,
      stringKeys: true,
      // The library's check takes quadratic time; `toValue` finds repeated keys instead.
      uniqueKeys: false,
    })
  } catch (error) {
    // The library reports most overflows of its stack, but not one while it closes many blocks at once.
    if (!(error instanceof RangeError)) throw error
    throw new MalformedText(1, `is nested more than ${MAX_DEPTH} levels deep.`)
  }
}

function checkTokenCount(yaml: typeof Yaml, text: string): void {
  let count = 0
  for (const token of new yaml.Lexer().lex(text)) {
    if (token !== yaml.CST.SCALAR && /[^ \t\n]/.test(token) && ++count > MAX_TOKENS)
      throw new MalformedText(1, `has more than ${MAX_TOKENS} keys, values and marks. Write so large a file as JSON.`)
  }
}

function adviceFor(code: Yaml.ErrorCode, line: string, column: number): string {
  if (line.slice(0, column).endsWith('${')) return 'Inside { } or [ ], put "${VARIABLE}" in quotes.'
  if (line.trimStart().startsWith('```')) return 'Remove the Markdown fence, at the start and at the end.'
  if (line.includes('\u00A0')) return 'The line has a no-break space, as text copied from a web page often does.'
  return ADVICE[code] ?? ''
}

/** A number that would not print back as it was written, such as 0123, 1e5 or a long integer, stays text. */
function readScalar({ value, source }: Yaml.Scalar.Parsed): unknown {
  if (typeof value !== 'number' || /^[+-]?\.inf$/i.test(source)) return value
  return String(value) === source && Math.abs(value) <= Number.MAX_SAFE_INTEGER ? value : source
}

class TreeBuilder {
  readonly #yaml: typeof Yaml
  readonly #lines: Yaml.LineCounter
  readonly #anchors = new Map<string, { tree: Tree; size: number }>()
  #writtenValues = 0
  #aliasedValues = 0

  constructor(yaml: typeof Yaml, lines: Yaml.LineCounter) {
    this.#yaml = yaml
    this.#lines = lines
  }

  build(node: Yaml.ParsedNode | null, line: number): Tree {
    if (node === null) return { line, value: null, isQuoted: false }
    if (this.#yaml.isAlias(node)) return this.#follow(node.source, line)

    const sizeBefore = this.#writtenValues++ + this.#aliasedValues
    const tree = this.#buildContent(node, line)
    const size = this.#writtenValues + this.#aliasedValues - sizeBefore
    // An anchor counts only once its node is complete, so no alias can make a cycle.
    if (node.anchor !== undefined) this.#anchors.set(node.anchor, { tree, size })
    return tree
  }

  #buildContent(node: Exclude<Yaml.ParsedNode, Yaml.Alias>, line: number): Tree {
    if (this.#yaml.isMap(node)) return { line, entries: this.#buildEntries(node) }
    if (this.#yaml.isSeq(node)) return { line, items: node.items.map((item) => this.build(item, this.#lineOf(item))) }
    return { line, value: readScalar(node), isQuoted: node.type !== 'PLAIN' }
  }

  #buildEntries(map: Yaml.YAMLMap.Parsed): Entry[] {
    const own: Entry[] = []
    const inherited = new Map<string, Tree>()
    for (const pair of map.items) {
      const key = pair.key as Yaml.Scalar.Parsed
      const value = this.build(pair.value, this.#lineOf(key))
      if (key.source !== '<<' || key.type !== 'PLAIN') {
        own.push([key.source, value])
        continue
      }
      for (const parent of 'items' in value ? value.items : [value]) {
        if (!('entries' in parent)) throw new MalformedText(value.line, '"<<" takes a map or a list of maps.')
        for (const [name, tree] of parent.entries) if (!inherited.has(name)) inherited.set(name, tree)
      }
    }
    for (const [name] of own) inherited.delete(name)
    return [...inherited, ...own]
  }

  #follow(name: string, line: number): Tree {
    const anchor = this.#anchors.get(name)
    if (anchor === undefined) {
      throw new MalformedText(
        line,
        'has an alias with no anchor before it. Put a value that starts with "*" in quotes.',
      )
    }
    this.#aliasedValues += anchor.size
    if (this.#aliasedValues > MAX_ALIASED_VALUES) {
      throw new MalformedText(line, `has aliases that expand to more than ${MAX_ALIASED_VALUES} values.`)
    }
    return { ...anchor.tree, line }
  }

  #lineOf(node: Yaml.ParsedNode): number {
    return this.#lines.linePos(node.range[0]).line
  }
}
