// Keeps docs/limits.md true to the source, and each of its rows tied to a test.
import assert from 'node:assert/strict'
import { existsSync, readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'

const ROOT = join(import.meta.dirname, '../..')
const read = (path) => readFileSync(join(ROOT, path), 'utf8')
const listIn = (cell) => (cell === '' ? [] : cell.split('; '))
const cellsOf = (line) => line.split('|').map((cell) => cell.trim())

/** They size a cache, a batch, a search or an error's text, or bound an option, and refuse no caller. */
const NOT_LIMITS = new Set(
  `MAX_ADDRESSES_TRIED MAX_ATTEMPTS MAX_BIDS MAX_CHANNELS MAX_CONFIRMATIONS MAX_DECIMALS MAX_DEPTH MAX_ENTRIES_READ
  MAX_ERROR_LENGTH MAX_EXPONENT MAX_FILE_MEBIBYTES MAX_FORGOTTEN_AT_ONCE MAX_FRUITLESS_DOUBTS MAX_IDLE_CONNECTIONS
  MAX_KEPT_BALANCES MAX_KNOWN_KEYS MAX_MESSAGE_LENGTH MAX_PARSED_RATES MAX_POLL_MS MAX_PROBES MAX_QUOTED_LENGTH
  MAX_READ_BYTES MAX_READS MAX_REDIRECTS MAX_REMEMBERED MAX_REMEMBERED_JWTS MAX_REQUESTS_PER_SESSION MAX_SCALE
  MAX_SERVERS MAX_SESSION_MEGABYTES MAX_SETBACKS MAX_SETTING MAX_SETTING_DEPTH MAX_SHRINKS MAX_SUGGESTIONS
  MAX_THROTTLED_CLIENTS MAX_TIMEOUT_MS MAX_TTL_SECONDS`.split(/\s+/),
)

/** A time may be in milliseconds or in seconds in the source. */
const UNITS = { KiB: [2 ** 10], MiB: [2 ** 20], s: [1000, 1], minute: [60_000], hour: [3.6e6], day: [8.64e7, 86_400] }

function figuresIn(text) {
  const figures = text.matchAll(/(\d[\d,]*)(?:\^(\d+)( − 1)?| (KiB|MiB|s\b|minute|hour|day))?/g)
  return [...figures].flatMap(([, digits, power = 1, lessOne, unit]) => {
    const number = Number(digits.replaceAll(',', '')) ** Number(power) - (lessOne ? 1 : 0)
    return (UNITS[unit] ?? [1]).map((factor) => number * factor)
  })
}

/** A constant's value, or an option's default. */
function valueIn(source, name) {
  const pattern = new RegExp(String.raw`\b${name}(?:: option[^]*?\.default\(([^)]+)\)|(?: =|:) ([\dA-Z][^,\n}]*))`)
  const [, ofOption, expression = ofOption] = pattern.exec(source) ?? []
  const resolved = expression?.replace(/\b[A-Z][A-Z_]+\b/g, (other) => valueIn(source, other))
  return resolved && Number(new Function(`return ${resolved}`)())
}

describe('the page of limits', () => {
  const sources = ['src', 'plugins', 'middlewares', 'backends', 'stores']
    .flatMap((folder) => readdirSync(join(ROOT, folder), { recursive: true }).map((path) => `${folder}/${path}`))
    .filter((path) => path.endsWith('.ts'))
    .map((path) => [path, read(path)])
  const rows = read('docs/limits.md')
    .split('\n')
    .filter((line) => /^\| (?!What \||---)/.test(line))
  const register = read('test/limits/register.txt')
    .split('\n')
    .filter((line) => /^[^#]/.test(line))
    .map(cellsOf)

  function locate(figure) {
    const [name, file = ''] = figure.split(' ').reverse()
    const found = sources.filter(
      ([path, source]) => path.endsWith(file) && new RegExp(`\\b${name}( = |: (option|\\d))`).test(source),
    )
    assert.equal(found.length, 1, `${figure} is defined in ${found.length} files.`)
    const [[path, source]] = found
    return { place: `${path} ${name}`, value: valueIn(source, name) }
  }

  it('has the rows of the register', () => {
    assert.deepEqual(
      rows.map((row) => cellsOf(row)[1]),
      register.map(([what]) => what),
    )
  })

  it('states the figures of the source', () => {
    const wrong = register.flatMap(([what, figures]) => {
      const stated = figuresIn(rows.find((row) => cellsOf(row)[1] === what))
      return listIn(figures)
        .map(locate)
        .filter(({ value }) => !stated.includes(value))
    })
    assert.deepEqual(wrong, [])
  })

  it('leaves out no MAX_ constant', () => {
    const listed = new Set(register.flatMap(([, figures]) => listIn(figures).map((figure) => locate(figure).place)))
    const missing = sources.flatMap(([path, source]) =>
      [...source.matchAll(/const (MAX_\w+) =/g)]
        .filter(([, name]) => !NOT_LIMITS.has(name) && !listed.has(`${path} ${name}`))
        .map(([, name]) => `${path} ${name}`),
    )
    assert.deepEqual(missing, [])
  })

  it('has a test for each row', () => {
    const exists = (test) => {
      const [file, title] = test.split(': ')
      const paths = ['test', 'slow'].map((ending) => `test/${file}.${ending}.js`)
      return paths.some((path) => existsSync(join(ROOT, path)) && read(path).includes(title))
    }
    assert.deepEqual(
      register.filter(([, , tests]) => tests === '' || !listIn(tests).every(exists)),
      [],
    )
  })
})
