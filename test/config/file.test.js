import assert from 'node:assert/strict'
import { homedir, tmpdir } from 'node:os'
import { loadConfig } from '#built/src/config/index.js'
import { MAX_FILE_BYTES } from '#built/src/config/sources/file.js'
import { MAX_TOKENS } from '#built/src/config/sources/yaml.js'
import { ACCOUNT, faultsOf, loadFile, withoutFolder } from './helpers.js'

const FIELDS = 'relation: peer, plugin: ilp-plugin-btp, assetCode: USD, assetScale: 9'
const faultsIn = (content, settings) => faultsOf(() => loadFile(content, settings))

describe('configuration from a file', () => {
  describe('encodings', () => {
    const encodings = {
      'UTF-8 with a mark': (text) => Buffer.from(`\uFEFF${text}`),
      CRLF: (text) => text.replaceAll('\n', '\r\n'),
      CR: (text) => text.replaceAll('\n', '\r'),
      'UTF-16 LE': (text) => Buffer.from(text, 'utf16le'),
      'UTF-16 LE with a mark': (text) => Buffer.from(`\uFEFF${text}`, 'utf16le'),
      'UTF-16 BE': (text) => Buffer.from(text, 'utf16le').swap16(),
      'UTF-16 BE with a mark': (text) => Buffer.from(`\uFEFF${text}`, 'utf16le').swap16(),
    }
    for (const [title, encode] of Object.entries(encodings)) {
      it(`reads ${title}`, () => {
        assert.equal(loadFile(encode('spread: 0\nroutingSecret: Zoë\n')).config.routingSecret, 'Zoë')
        assert.equal(loadFile(encode('{\n"routingSecret": "Zoë"}\n'), { name: 'c.json' }).config.routingSecret, 'Zoë')
      })
    }

    it('refuses a legacy code page', () => {
      assert.deepEqual(faultsIn(Buffer.from('spread: 0\nroutingSecret: Zoë\n', 'latin1')), [
        'c.yaml:2: is not valid UTF-8 text. Save the file as UTF-8.',
      ])
    })
  })

  describe('YAML values', () => {
    it('keeps every digit of an amount, and reads .inf', () => {
      const balance = '{ minimum: -.inf, maximum: 123456789012345678901, settleThreshold: -1e6, settleTo: -1_000 }'
      assert.deepEqual(loadFile(`accounts: { a: { ${FIELDS}, balance: ${balance} } }`).config.accounts.a.balance, {
        minimum: '-Infinity',
        maximum: '123456789012345678901',
        settleThreshold: '-1000000',
        settleTo: '-1000',
      })
    })

    it('alters no scalar that only looks like a number', () => {
      const { config } = loadFile(`
        adminApiKey: 0123
        accounts: { 007: { relation: peer, plugin: p, assetCode: 840, assetScale: 2 } }
        backendConfig: { a: 0123, b: 0x1f, c: 1e5, d: 9007199254740993, e: 42, f: 0.5, g: FALSE, h: no, i: '7' }`)
      assert.equal(config.adminApiKey, '0123')
      assert.equal(config.accounts['007'].assetCode, '840')
      assert.deepEqual(Object.values(config.backendConfig), [
        '0123',
        '0x1f',
        '1e5',
        '9007199254740993',
        42,
        0.5,
        false,
        'no',
        '7',
      ])
    })

    it('follows anchors and merges', () => {
      const { accounts } = loadFile(`
        accounts:
          a: &usual { ${FIELDS} }
          b: *usual
          c: { assetScale: 2, <<: *usual }`).config
      assert.deepEqual(accounts, { a: ACCOUNT, b: ACCOUNT, c: { ...ACCOUNT, assetScale: 2 } })
    })

    it('reads a bare key as an empty collection, but never as a missing limit or key', () => {
      const { config } = loadFile('accounts:\nroutes:\nbackendConfig:\n')
      assert.deepEqual([config.accounts, config.routes, config.backendConfig], [{}, [], {}])
      assert.equal(faultsIn(`adminApiKey:\naccounts: { a: { ${FIELDS}, balance: } }`).length, 2)
    })
  })

  describe('${VAR}', () => {
    it('puts in text that cannot change the structure', () => {
      const env = { CONNECTOR_SECRET: 'a"\nspread: 1 ${B} $&', HOLD: ' 5000\r' }
      const { config, warnings } = loadFile('routingSecret: x${CONNECTOR_SECRET}$${C}\nmaxHoldTime: ${HOLD}', { env })
      assert.deepEqual(
        [config.routingSecret, config.maxHoldTime, config.spread, warnings],
        [`x${env.CONNECTOR_SECRET}\${C}`, 5000, 0.002, []],
      )
    })

    it('makes a number of a port only', () => {
      const text = 'backendConfig:\n  port: ${N}\n  secret: ${N}\n  passport: ${N}\n  quoted: { port: "${N}" }'
      assert.deepEqual(loadFile(text, { env: { N: '8080' } }).config.backendConfig, {
        port: 8080,
        secret: '8080',
        passport: '8080',
        quoted: { port: '8080' },
      })
    })

    it('reports an unset, malformed or empty one once, at its line', () => {
      const text = 'spread: ${SPRED}\nroutingSecret: ${A:-b}\nadminApiKey: ${KEY}\nbackend: ${toString}'
      assert.deepEqual(faultsIn(text, { env: { SPREAD: '0', KEY: '' } }), [
        'c.yaml:1: spread: uses the variable "SPRED", which is not set. Did you mean "SPREAD"?',
        'c.yaml:2: routingSecret: has a "${" that does not start ${VARIABLE}. Write "$${" for a literal one.',
        'c.yaml:4: backend: uses the variable "toString", which is not set.',
        'c.yaml:3: adminApiKey: must be text that is not empty. To run without a key, do not set it at all.',
      ])
    })

    it('says to quote one inside brackets', () => {
      for (const text of ['storeConfig: { path: ${P} }', 'disableMiddleware: [${M}]']) {
        assert.match(faultsIn(text)[0], /^c\.yaml:1: .* put "\$\{VARIABLE\}" in quotes\.$/)
      }
    })
  })

  it('gives way to the environment, one whole option at a time', () => {
    const { config } = loadFile('spread: ${UNSET}\nmaxHoldTime: 5\nbackendConfig: { a: 1 }', {
      env: { CONNECTOR_SPREAD: '0.5', CONNECTOR_BACKEND_CONFIG: '{"b": 2}' },
    })
    assert.deepEqual([config.spread, config.maxHoldTime, config.backendConfig], [0.5, 5, { b: 2 }])
  })

  it('places each fault at its line, or at that of its nearest ancestor', () => {
    const yaml =
      'accounts:\n  a:\n    relation: peer\n    plugin: p\n    assetScale: -1\nspread: 0\nspread: 0\nsprad: 1'
    const json = `{"accounts": {\n"a": {\n"relation": "peer",\n"plugin": "p",\n"assetScale": -1}},\n"spread": 0,\n"spread": 0,\n"sprad": 1}`
    for (const [name, text] of Object.entries({ 'c.yaml': yaml, 'c.json': json })) {
      assert.deepEqual(faultsIn(text, { name }), [
        `${name}:7: spread: is given more than once.`,
        `${name}:2: accounts.a.assetCode: is required.`,
        `${name}:5: accounts.a.assetScale: must be a whole number, at least 0 and at most 255.`,
        `${name}:8: sprad: is not a known option. Did you mean "spread"?`,
      ])
    }
  })

  it('places faults that are found later', () => {
    const { faults } = loadFile('spread: 0\nbackendConfig:\n  url: x').errorFor([
      { path: ['backendConfig', 'url'], message: 'is wrong.' },
      { path: ['backendConfig', 'key'], message: 'is required.' },
      { path: ['adminApiPort'], message: 'is in use.' },
    ])
    assert.deepEqual(faults.map(withoutFolder), [
      'c.yaml:3: backendConfig.url: is wrong.',
      'c.yaml:2: backendConfig.key: is required.',
      'CONNECTOR_ADMIN_API_PORT: is in use.',
    ])
  })

  it('never repeats malformed text', () => {
    for (const value of ['|hunter2', '!hunter2', '*hunter2', '"\\hunter2"', '"hunter2', 'hunter2: x', '@hunter2']) {
      const [fault] = faultsIn(`spread: 0\nroutingSecret: ${value}`)
      assert.match(fault, /^c\.yaml:2: /)
      assert.doesNotMatch(fault, /hunter2/)
    }
  })

  it('names the invisible causes of malformed YAML', () => {
    assert.match(faultsIn('spread:\u00A00\nenv: test')[0], /^c\.yaml:1: .*no-break space/)
    assert.match(faultsIn('storeConfig:\n\tpath: a')[0], /^c\.yaml:2: .*not tabs/)
  })

  it('names a Markdown fence that was copied with the text', () => {
    assert.match(faultsIn('```yaml\nspread: 0\n```\n')[0], /^c\.yaml:1: .*Markdown fence/)
  })

  it('explains a file that holds no map', () => {
    assert.deepEqual(faultsIn('# nothing\n'), ['c.yaml:1: holds no options.'])
    assert.deepEqual(faultsIn('', { name: 'c.json' }), ['c.json:1: holds no options.'])
    assert.deepEqual(faultsIn('- a'), ['c.yaml:1: must be a map of option names to values.'])
  })

  it('explains a file that cannot be read', () => {
    assert.throws(() => loadConfig({ env: {}, file: tmpdir() }), /is a directory, not a file/)
    assert.throws(() => loadConfig({ env: {}, file: '~/absent/c.yaml' }), {
      faults: [`${homedir()}/absent/c.yaml: there is no such file.`],
    })
  })

  describe('limits', () => {
    it('bounds the size', () => {
      assert.deepEqual(faultsIn('#'.repeat(MAX_FILE_BYTES + 1)), ['c.yaml: is larger than 8 MiB.'])
    })

    it('bounds the tokens of YAML, for each of which the library takes far more memory than its text', () => {
      assert.match(faultsIn(']'.repeat(MAX_TOKENS + 1))[0], /more than 500000 keys, values and marks/)
    })

    it('bounds the depth', () => {
      for (const name of ['c.yaml', 'c.json']) {
        for (const depth of [100, 20_000]) {
          const text = `{"backendConfig": {"a": ${'['.repeat(depth)}${']'.repeat(depth)}}}`
          assert.match(faultsIn(text, { name })[0], /nested more than 64 levels/)
        }
      }
    })

    it('bounds what aliases expand to', () => {
      const levels = Array.from({ length: 30 }, (_, level) => `a${level + 1}: &a${level + 1} [*a${level}, *a${level}]`)
      assert.match(faultsIn(['a0: &a0 x', ...levels].join('\n'))[0], /aliases that expand to more than/)
      assert.match(faultsIn('backendConfig: &self { a: *self }')[0], /alias with no anchor/)
    })

    it('reads 10,000 accounts that share an anchor', () => {
      const copies = Array.from({ length: 9999 }, (_, index) => `  a${index}: { <<: *usual }`)
      const { accounts } = loadFile(['accounts:', `  first: &usual { ${FIELDS} }`, ...copies].join('\n')).config
      assert.equal(Object.keys(accounts).length, 10_000)
      assert.deepEqual(accounts.a9998, ACCOUNT)
    })
  })
})
