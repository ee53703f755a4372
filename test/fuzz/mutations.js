// Valid inputs with a few faults, which get past a parser's first checks where random ones would not.
import fc from 'fast-check'
import { bytes } from '../support/arbitraries.js'

const anywhere = fc.noBias(fc.nat())
/** Lengths and counts stand mostly at the front, and cuts near the end leave the most to read. */
const places = fc.oneof(anywhere, anywhere, fc.nat(8), fc.nat(80), fc.integer({ min: -8, max: -1 }))
const repeats = fc.constantFrom(2, 3, 17, 130, 1100, 9000)
/** Enough for work that grows with the square of the length to count as a hang. */
const LONGEST_RUN = 150_000
const runs = fc.oneof({ weight: 12, arbitrary: repeats }, fc.constant(LONGEST_RUN))
const LONGEST_JSON_LIST = 40_000

const indexIn = ({ length }, place) => (place < 0 ? Math.max(0, length + place) : place % (length + 1))

/** Edits of bytes or text, each a function of the value. `join` makes one value of several parts. */
function editsOf(pieces, join) {
  const splice = (value, place, removed, added) => {
    const index = indexIn(value, place)
    return join([value.slice(0, index), added, value.slice(index + removed)])
  }
  const part = (value, place, length) => value.slice(indexIn(value, place)).slice(0, length)
  const repeated = (piece, times) =>
    join(Array(Math.min(times, Math.floor(LONGEST_RUN / (piece.length || 1)))).fill(piece))
  const edit = (change, ...parameters) => fc.tuple(...parameters).map((given) => (value) => change(value, ...given))

  return [
    edit((value, at, piece) => splice(value, at, piece.length, piece), places, pieces),
    edit(splice, places, fc.nat(2), pieces),
    edit((value, at, count) => splice(value, at, count + 1, value.slice(0, 0)), places, fc.nat(40)),
    edit((value, at) => value.slice(0, indexIn(value, at)), places),
    edit((value, piece) => join([value, piece]), pieces),
    edit((value, at, from, length) => splice(value, at, 0, part(value, from, length)), places, places, fc.nat(80)),
    edit((value, at, piece, times) => splice(value, at, 0, repeated(piece, times)), places, pieces, runs),
    edit(
      (value, at, length, times) => splice(value, at, 0, repeated(part(value, at, length), times)),
      places,
      fc.nat(40),
      runs,
    ),
  ]
}

/** One edit as often as several. */
function edited(values, edits) {
  const lists = fc.oneof(fc.tuple(edits), fc.array(edits, { minLength: 1, maxLength: 4 }))
  return fc.tuple(values, lists).map(([value, list]) => list.reduce((changed, edit) => edit(changed), value))
}

/** OER lengths and counts: at their limits, far too large, and not canonical. */
const LENGTHS = '00 01 7f 80 ff 8100 817f 81ff 820001 827fff 828000 83ffffff 84ffffffff 88ffffffffffffffff'
const COUNTS = '0100 01ff 02ffff 04ffffffff 06ffffffffffff 087fffffffffffffff'
const oddBytes = fc.oneof(
  bytes({ minLength: 1, maxLength: 2 }),
  fc.constantFrom(...`${LENGTHS} ${COUNTS}`.split(' ')).map((hex) => Buffer.from(hex, 'hex')),
)

const nudges = fc.tuple(places, fc.constantFrom(-1, 1, 2, 128)).map(([place, step]) => (value) => {
  const copy = Buffer.from(value)
  copy[indexIn(copy, place)] += step
  return copy
})

export const mutatedBytes = (values) => edited(values, fc.oneof(nudges, nudges, ...editsOf(oddBytes, Buffer.concat)))

const ODD_CHARACTERS = [
  ...'\0\t\n\r\x1b\x7f\x85\xa0\xe9\xff\u0130\u0660\u200b\u2028\u202e\u212a\ufeff\ufffd\uff11😀\ud800',
]
const PROTOTYPE_KEYS = ['__proto__', 'constructor', 'prototype', 'toString', 'valueOf', 'toJSON', 'length']

function textEdits(words = []) {
  const pieces = fc.oneof(
    fc.string({ minLength: 1, maxLength: 2 }),
    fc.constantFrom(...ODD_CHARACTERS, ...PROTOTYPE_KEYS),
    fc.constantFrom(...' 019.-', ...words),
  )
  return fc.oneof(...editsOf(pieces, (parts) => parts.join('')))
}

/** `words` are those that mean something to the parser. */
export const mutatedText = (texts, words) => edited(texts, textEdits(words))

/** A third are left as they are. */
export const mostly = (mutate, values, ...more) => fc.oneof(values, { weight: 2, arbitrary: mutate(values, ...more) })

/** What Node.js would make of the text if it came as the value of a header. */
export const asHeader = (text) =>
  Buffer.from(text)
    .toString('latin1')
    .replace(/[^\t -~\x80-\xff]/g, '')
    .replace(/^[\t ]+|(?<![\t ])[\t ]+$/g, '')

/** JSON that no value would be written as, or that is too deep to be handled as one. */
class Raw {
  constructor(text) {
    this.text = text
  }
}

const isCollection = (value) => typeof value === 'object' && value !== null && !(value instanceof Raw)

function write(value) {
  if (value instanceof Raw) return value.text
  if (Array.isArray(value)) return `[${value.map(write).join()}]`
  if (!isCollection(value)) return JSON.stringify(value)
  const entries = Object.entries(value).filter(([, inner]) => inner !== undefined)
  return `{${entries.map(([key, inner]) => `${JSON.stringify(key)}:${write(inner)}`).join()}}`
}

/** Every value in the tree, with a function that gives the tree with another in its place. */
function* nodesOf(value, replace = (other) => other) {
  yield { value, replace }
  if (!isCollection(value)) return
  for (const [key, inner] of Object.entries(value)) {
    if (inner === undefined) continue
    const withInner = (other) =>
      Array.isArray(value)
        ? value.toSpliced(key, 1, ...(other === undefined ? [] : [other]))
        : { ...value, [key]: other }
    yield* nodesOf(inner, (other) => replace(withInner(other)))
  }
}

const NUMBERS =
  '0 -0 -1 0.5 255 256 65536 2147483648 9007199254740993 18446744073709551616 1e21 1e99 1e999 -1e999 1e-999'
const oddValues = fc.oneof(
  fc.constantFrom(null, true, false, '', ' ', [], {}, [[]], [null], 'Infinity', 'NaN', ...PROTOTYPE_KEYS),
  fc.constantFrom(...NUMBERS.split(' ').flatMap((text) => [text, new Raw(text)])),
  fc.constantFrom(...PROTOTYPE_KEYS.flatMap((key) => [{ [key]: 1 }, [{ [key]: null }], { [key]: { polluted: true } }])),
  fc.jsonValue({ maxDepth: 2, stringUnit: 'binary' }),
)

function jsonEdits(keys) {
  const edit = (change, ...parameters) =>
    fc.tuple(anywhere, ...parameters).map(([place, ...given]) => (tree) => {
      const nodes = [...nodesOf(tree)]
      const { value, replace } = nodes[place % nodes.length]
      return replace(change(value, ...given, nodes)) ?? null
    })
  const isMap = (value) => isCollection(value) && !Array.isArray(value)
  const nest = (value, [open, close], depth) => new Raw(open.repeat(depth) + write(value) + close.repeat(depth))
  const repeat = (value, times) => {
    const text = write(Array.isArray(value) ? (value[0] ?? null) : value)
    return new Raw(`[${Array(Math.min(times, Math.ceil(LONGEST_JSON_LIST / text.length))).fill(text)}]`)
  }

  return fc.oneof(
    { weight: 3, arbitrary: edit((_, other) => other, oddValues) },
    { weight: 2, arbitrary: edit((value, change) => (isCollection(value) ? value : change(`${value}`)), textEdits()) },
    edit(() => undefined),
    edit((_, place, nodes) => nodes[place % nodes.length].value, anywhere),
    edit(
      (value, key, other) => ({ ...(isMap(value) && value), [key]: other }),
      fc.oneof(fc.constantFrom(...PROTOTYPE_KEYS, ...ODD_CHARACTERS, ''), fc.constantFrom('x', ...keys)),
      oddValues,
    ),
    edit(
      (value, place, change) => {
        const entries = isMap(value) ? Object.entries(value) : []
        const rename = ([key, inner], index) => [index === place % entries.length ? change(key) : key, inner]
        return Object.fromEntries(entries.map(rename))
      },
      anywhere,
      textEdits(),
    ),
    edit(nest, fc.constantFrom(['[', ']'], ['{"":', '}']), repeats),
    edit(repeat, repeats),
  )
}

/** Well-formed JSON text of the values with parts replaced, dropped, moved, repeated or nested. `keys` may be added. */
export const mutatedJson = (values, keys = []) => edited(values, jsonEdits(keys)).map(write)

const JSON_WORDS = [...'{}[]:,"\\e', '\\u', 'null', 'true']

/** JSON text of the values: as they are, with a changed structure, or no longer well-formed. */
export function jsonTexts(values, keys) {
  const intact = values.map(write)
  return fc.oneof(intact, { weight: 3, arbitrary: mutatedJson(values, keys) }, mutatedText(intact, JSON_WORDS))
}
