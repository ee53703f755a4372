import assert from 'node:assert/strict'
import { homedir } from 'node:os'
import { parseAccount, parseConfig } from '#built/src/config/index.js'
import { ACCOUNT, faultsOf } from './helpers.js'

const parse = (options, checks) => parseConfig({ ilpAddress: 'test.acme', ...options }, checks)
const placesOf = (action) => faultsOf(action).map((fault) => fault.split(': ')[0])
const child = (more) => ({ ...ACCOUNT, relation: 'child', ...more })

describe('configuration from the library', () => {
  it('keeps the identity of instances, and takes frozen input', () => {
    const plugin = { connect() {} }
    const server = new Map()
    const options = Object.freeze({ server, path: '~/books' })
    const { config } = parse({
      accounts: Object.freeze({ alice: Object.freeze({ ...ACCOUNT, plugin, options }) }),
      backendConfig: options,
      storeConfig: options,
      middlewares: { audit: { type: './audit.js', options } },
    })
    assert.equal(config.accounts.alice.plugin, plugin)
    for (const passed of [config.accounts.alice.options, config.backendConfig, config.middlewares.audit.options]) {
      assert.equal(passed, options)
    }
    assert.equal(config.storeConfig.server, server)
    assert.equal(config.storeConfig.path, `${homedir()}/books`)
  })

  it('adds nothing to an account, and makes strings of its amounts', () => {
    const given = {
      ...ACCOUNT,
      balance: { minimum: -Infinity, maximum: 10n ** 30n },
      maxPacketAmount: 5,
      rateLimit: {},
    }
    assert.deepEqual(parseAccount('alice', given), {
      ...ACCOUNT,
      balance: { minimum: '-Infinity', maximum: `1${'0'.repeat(30)}` },
      maxPacketAmount: '5',
      rateLimit: {},
    })
  })

  it('refuses amounts that are inexact or out of range', () => {
    assert.match(faultsOf(() => parseAccount('a', { ...ACCOUNT, maxPacketAmount: 2 ** 53 }))[0], /may have lost digits/)
    for (const maxPacketAmount of [0, -1, '1.5', 'Infinity', '1'.repeat(79)]) {
      assert.deepEqual(
        placesOf(() => parseAccount('a', { ...ACCOUNT, maxPacketAmount })),
        ['a.maxPacketAmount'],
      )
    }
  })

  it('shares no default between two connectors', () => {
    const [first, second] = [parse().config, parse().config]
    for (const name of ['accounts', 'routes', 'backendConfig']) assert.notEqual(first[name], second[name])
  })

  it('chooses leveldb where there is a path and no store', () => {
    const options = [{}, { storePath: 'a' }, { storeConfig: { path: 'a' } }, { store: 'memory', storePath: 'a' }]
    assert.deepEqual(
      options.map((given) => parse(given).config.store),
      ['memory', 'leveldb', 'leveldb', 'memory'],
    )
  })

  it('asks once about each module, whatever else is wrong', () => {
    const asked = []
    const options = {
      accounts: { a: { ...ACCOUNT, assetScale: -1 }, b: ACCOUNT, c: { ...ACCOUNT, plugin: { connect() {} } } },
      middlewares: { audit: { type: 'audit', options: 1 } },
    }
    faultsOf(() => parse(options, { findModule: (kind, name) => void asked.push(`${kind} ${name}`) }))
    assert.deepEqual(asked, ['plugin ilp-plugin-btp', 'backend ecb', 'store memory', 'middleware audit'])
    assert.deepEqual(
      faultsOf(() => parseAccount('a', ACCOUNT, { findModule: () => 'is absent.' })),
      ['a.plugin: is absent.'],
    )
  })

  it('takes a map that cannot be made into text for a fault like any other', () => {
    const transport = { type: 'socks5', socksUrl: { toString: 1 } }
    assert.deepEqual(
      placesOf(() => parse({ transport })),
      ['transport.socksUrl'],
    )
  })
})

describe('checks across options', () => {
  it('needs an address, or an account to ask for one', () => {
    assert.deepEqual(
      placesOf(() => parseConfig({ accounts: { a: ACCOUNT } })),
      ['ilpAddress'],
    )
    assert.deepEqual(
      placesOf(() => parseConfig({ ilpAddress: 'acme' })),
      ['ilpAddress'],
    )
    assert.equal(parseConfig({ accounts: { a: { ...ACCOUNT, relation: 'parent' } } }).config.ilpAddress, 'unknown')
    assert.equal(parseConfig({ accounts: { a: ACCOUNT }, ilpAddressInheritFrom: 'a' }).config.ilpAddress, 'unknown')
  })

  it('refuses references to no account', () => {
    const options = {
      defaultRoute: 'x',
      ilpAddressInheritFrom: 'y',
      routes: [{ targetPrefix: 'g', peerId: 'toString' }],
    }
    assert.deepEqual(
      placesOf(() => parse(options)),
      ['ilpAddressInheritFrom', 'defaultRoute', 'routes[0].peerId'],
    )
  })

  it('refuses unusable names, and escapes them', () => {
    const accounts = { 'a\nb': ACCOUNT, '': ACCOUNT, ['__proto__']: ACCOUNT, 'fine.1_~-': ACCOUNT }
    assert.deepEqual(
      placesOf(() => parse({ accounts })),
      ['accounts."a\\nb"', 'accounts.""', 'accounts.__proto__'],
    )
    assert.deepEqual(
      placesOf(() => parse({ middlewares: { ['__proto__']: { type: 'x' } } })),
      ['middlewares.__proto__'],
    )
    assert.deepEqual(
      faultsOf(() => parseAccount(7, ACCOUNT)),
      ['The account id must be a string.'],
    )
  })

  it('gives each child a valid address of its own', () => {
    const accounts = {
      'a.': child(),
      b: child({ ilpAddressSegment: 'x y' }),
      c: child({ ilpAddressSegment: 'x'.repeat(1014) }),
      longest: child({ ilpAddressSegment: 'x'.repeat(1013) }),
      d: child(),
      e: child({ ilpAddressSegment: 'd' }),
    }
    assert.deepEqual(
      placesOf(() => parse({ accounts })),
      ['accounts."a."', 'accounts.b.ilpAddressSegment', 'accounts.c.ilpAddressSegment', 'accounts.e.ilpAddressSegment'],
    )
  })

  it('refuses a balance whose limits contradict each other', () => {
    for (const [field, balance] of [
      ['minimum', { minimum: '9007199254740993', maximum: '9007199254740992' }],
      ['settleThreshold', { maximum: 100, settleThreshold: 1 }],
      ['settleTo', { maximum: 100, settleTo: 101 }],
      ['settleTo', { maximum: -1, settleInterval: 1000 }],
    ]) {
      assert.deepEqual(
        placesOf(() => parseAccount('a', { ...ACCOUNT, balance })),
        [`a.balance.${field}`],
      )
    }
  })

  it('accepts a prepaid balance that never settles', () => {
    const balance = { minimum: '-Infinity', maximum: '-10', settleThreshold: '-Infinity' }
    assert.deepEqual(parseAccount('a', { ...ACCOUNT, balance }).balance, balance)
  })

  it('lets a custom middleware take the name of a built-in only once that is disabled', () => {
    const middlewares = { balance: { type: 'mine' } }
    assert.deepEqual(
      placesOf(() => parse({ middlewares })),
      ['middlewares.balance'],
    )
    assert.deepEqual(parse({ middlewares, disableMiddleware: ['balance'] }).config.middlewares, middlewares)
  })

  it('warns of what runs, but probably not as meant', () => {
    const route = { targetPrefix: 'g.bob', peerId: 'a' }
    const { warnings } = parse({
      ilpAddress: 'g.acme',
      accounts: { a: ACCOUNT },
      routes: [route, route],
      middlewares: { audit: { type: 'audit', option: {} } },
      broadcastCurves: false,
    })
    assert.deepEqual(warnings, [
      'broadcastCurves: does nothing, and can be removed.',
      'ilpAddress: starts with "g", but env is test, so the default route and route broadcasts cover only "test".',
      'routes[1].targetPrefix: repeats that of an earlier route, which wins while it is connected.',
      'middlewares.audit.option: is ignored. Did you mean "options"?',
    ])
    assert.match(parse({ env: 'production' }).warnings[0], /cover only "g"/)
  })
})
