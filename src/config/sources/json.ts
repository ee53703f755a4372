import { BigNumber } from 'bignumber.js'
import { checkDepth, type Entry, MalformedText, type Tree } from './tree.js'

const NUMBER = /-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?/y
const KEYWORD = /true|false|null/y

/**
 * Reads strict JSON. `JSON.parse` will not do: it rounds large integers, lets a repeated key win unseen, knows no
 * lines, and quotes the text in its errors.
 */
export function parseJson(text: string): Tree {
  return new JsonReader(text).readDocument()
}

/** A number if that loses nothing, else a string with every digit. */
function readNumber(source: string): number | string {
  const value = Number(source)
  if (Number.isSafeInteger(value) && !/[.eE]/.test(source)) return value

  const exact = new BigNumber(source)
  if (Math.abs(value) <= Number.MAX_SAFE_INTEGER) {
    // A fraction is as near as a number gets, but one that rounds to an integer must not pass for an amount.
    return Number.isInteger(value) && !exact.isEqualTo(value) ? source : value
  }
  return Number.isFinite(value) ? exact.toFixed() : source
}

class JsonReader {
  readonly #text: string
  #offset = 0
  #line = 1

  constructor(text: string) {
    this.#text = text
  }

  readDocument(): Tree {
    const tree = this.#readValue(0)
    if (this.#peek() !== undefined) this.#fail('nothing more')
    return tree
  }

  #readValue(depth: number, keyLine?: number): Tree {
    const first = this.#peek()
    const line = keyLine ?? this.#line
    checkDepth(depth, line)

    if (this.#skip('{')) return { line, entries: this.#readUntil('}', () => this.#readEntry(depth + 1)) }
    if (this.#skip('[')) return { line, items: this.#readUntil(']', () => this.#readValue(depth + 1)) }
    if (first === '"') return { line, value: this.#readString(), isQuoted: true }

    const number = this.#match(NUMBER)
    if (number !== undefined) return { line, value: readNumber(number), isQuoted: false }
    return { line, value: JSON.parse(this.#match(KEYWORD) ?? this.#fail('a value')), isQuoted: false }
  }

  #readUntil<Item>(closer: string, readItem: () => Item): Item[] {
    const items: Item[] = []
    while (!this.#skip(closer)) {
      if (items.length > 0 && !this.#skip(',')) this.#fail(`"," or "${closer}"`)
      if (this.#peek() === closer) this.#fail('another item after the last comma')
      items.push(readItem())
    }
    return items
  }

  #readEntry(depth: number): Entry {
    if (this.#peek() !== '"') this.#fail('a key in double quotes')
    const line = this.#line
    const key = this.#readString()
    if (!this.#skip(':')) this.#fail('":"')
    return [key, this.#readValue(depth, line)]
  }

  #readString(): string {
    let end = this.#offset + 1
    while (end < this.#text.length && this.#text[end] !== '"') end += this.#text[end] === '\\' ? 2 : 1
    try {
      const value = JSON.parse(this.#text.slice(this.#offset, end + 1)) as string
      this.#offset = end + 1
      return value
    } catch {
      return this.#fail('a string that closes on its line, with any backslash doubled')
    }
  }

  /** The next character after any white space. */
  #peek(): string | undefined {
    for (; ; this.#offset++) {
      const character = this.#text[this.#offset]
      if (character === '\n') this.#line++
      else if (character !== ' ' && character !== '\t' && character !== '\r') return character
    }
  }

  #skip(character: string): boolean {
    const isNext = this.#peek() === character
    if (isNext) this.#offset++
    return isNext
  }

  #match(pattern: RegExp): string | undefined {
    pattern.lastIndex = this.#offset
    const token = pattern.exec(this.#text)?.[0]
    this.#offset += token?.length ?? 0
    return token
  }

  #fail(expected: string): never {
    const column = this.#offset - this.#text.slice(0, this.#offset).lastIndexOf('\n')
    const advice = /^(?:#|\/[/*])/.test(this.#text.slice(this.#offset)) ? ' JSON has no comments.' : ''
    throw new MalformedText(this.#line, `is not valid JSON at column ${column}: expected ${expected}.${advice}`)
  }
}
