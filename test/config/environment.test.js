import assert from 'node:assert/strict'
import { homedir } from 'node:os'
import { loadConfig } from '#built/src/config/index.js'
import { ACCOUNT, faultsOf, loadEnvironment } from './helpers.js'

describe('configuration from the environment', () => {
  it('reads each type, stray spaces and all', () => {
    const { config, warnings, file } = loadEnvironment({
      CONNECTOR_ACCOUNTS: ` ${JSON.stringify({ alice: ACCOUNT })}\r`,
      CONNECTOR_SPREAD: ' -0.01 ',
      CONNECTOR_ADMIN_API: 'TRUE\r',
      CONNECTOR_ADMIN_API_PORT: '8000',
      CONNECTOR_STORE_PATH: '~/books',
    })
    assert.deepEqual(
      [config.accounts, config.spread, config.adminApi, config.adminApiPort, config.storePath, warnings, file],
      [{ alice: ACCOUNT }, -0.01, true, 8000, `${homedir()}/books`, [], undefined],
    )
  })

  it('reads the public URL as text', () => {
    const { config } = loadEnvironment({ CONNECTOR_PUBLIC_URL: 'https://ilp.example/' })
    assert.equal(config.publicUrl, 'https://ilp.example')
  })

  it('reads an empty variable by its type', () => {
    const { config } = loadEnvironment({
      CONNECTOR_REFLECT_PAYMENTS: '',
      CONNECTOR_SPREAD: '',
      CONNECTOR_ROUTES: ' ',
      CONNECTOR_DEFAULT_ROUTE: '',
      CONNECTOR_BACKEND: '',
      CONNECTOR_STORE: '',
    })
    assert.deepEqual(
      [config.reflectPayments, config.spread, config.routes, config.defaultRoute, config.backend, config.store],
      [false, 0.002, [], '', 'one-to-one', 'memory'],
    )
  })

  it('lets no empty variable open up the admin API', () => {
    assert.deepEqual(
      faultsOf(() => loadEnvironment({ CONNECTOR_ADMIN_API_HOST: '', CONNECTOR_ADMIN_API_KEY: ' ' })),
      [
        'CONNECTOR_ADMIN_API_HOST: must be a host name or an IP address, with no scheme or port.',
        'CONNECTOR_ADMIN_API_KEY: must be text that is not empty. To run without a key, do not set it at all.',
      ],
    )
  })

  it('takes a list of text as JSON or with commas', () => {
    for (const list of ['["10.0.0.0/8", "::1"]', '10.0.0.0/8, ::1,']) {
      const { config } = loadEnvironment({ CONNECTOR_ADMIN_API_ALLOWED_IPS: list })
      assert.deepEqual(config.adminApiAllowedIps, ['10.0.0.0/8', '::1'])
    }
  })

  it('refuses what is not an IP range', () => {
    const ranges = ['10.0.0.0/33', '::/129', '10.0.0', '10.0.0.0/', 'localhost', '10.0.0.0/8/8']
    assert.equal(faultsOf(() => loadEnvironment({ CONNECTOR_ADMIN_API_ALLOWED_IPS: ranges.join() })).length, 6)
  })

  it('keeps every digit in JSON, and leaves ${...} alone', () => {
    const { alice } = loadEnvironment({
      CONNECTOR_ACCOUNTS: `{"alice": {"relation": "peer", "plugin": "p", "assetCode": "ETH", "assetScale": 18,
        "balance": {"maximum": 123456789012345678901}, "maxPacketAmount": 1e21,
        "options": {"small": 5, "rate": 1.50, "large": 9007199254740993, "secret": "\${X}"}}}`,
    }).config.accounts
    assert.equal(alice.balance.maximum, '123456789012345678901')
    assert.equal(alice.maxPacketAmount, '1000000000000000000000')
    assert.deepEqual(alice.options, { small: 5, rate: 1.5, large: '9007199254740993', secret: '${X}' })
  })

  it('places malformed JSON without repeating it, and draws no conclusions from it', () => {
    const env = { CONNECTOR_ACCOUNTS: '{"a": hunter2}', CONNECTOR_DEFAULT_ROUTE: 'a', CONNECTOR_SPREAD: '2' }
    assert.deepEqual(
      faultsOf(() => loadConfig({ env })),
      [
        'CONNECTOR_ACCOUNTS: line 1: is not valid JSON at column 7: expected a value.',
        'CONNECTOR_SPREAD: must be a number, at most 1.',
      ],
    )
  })

  it('lists faults of every kind at once', () => {
    const env = {
      CONNECTOR_ACCOUNTS: JSON.stringify({ alice: { ...ACCOUNT, plugin: 'absent', assetScale: 'x', balence: {} } }),
      CONNECTOR_ROUTES: '[{"targetPrefix": "test.bob.", "peerId": "alcie"}]',
    }
    const findModule = (kind, name) => (name === 'absent' ? `no such ${kind}.` : undefined)
    assert.deepEqual(
      faultsOf(() => loadEnvironment(env, { findModule })),
      [
        'CONNECTOR_ACCOUNTS: alice.assetScale: must be a whole number, at least 0 and at most 255.',
        'CONNECTOR_ACCOUNTS: alice.balence: is not a known option. Did you mean "balance"?',
        'CONNECTOR_ROUTES: [0].targetPrefix: must be the start of an ILP address, such as g or test.acme. Leave out the dot at the end.',
        'CONNECTOR_ROUTES: [0].peerId: there is no account "alcie". Did you mean "alice"?',
        'CONNECTOR_ACCOUNTS: alice.plugin: no such plugin.',
      ],
    )
  })

  it('warns of unknown and retired variables', () => {
    const env = { CONNECTOR_SPRED: '1', CONNECTOR_XYZ: '1', CONNECTOR_QUOTE_EXPIRY: '45000', OTHER: '1' }
    assert.deepEqual(loadEnvironment(env).warnings, [
      'CONNECTOR_SPRED: is not a known variable, and is ignored. Did you mean "CONNECTOR_SPREAD"?',
      'CONNECTOR_XYZ: is not a known variable, and is ignored.',
      'CONNECTOR_QUOTE_EXPIRY: does nothing, and can be removed.',
    ])
  })

  it('shows the misspelt variable that explains a fault', () => {
    assert.throws(
      () => loadConfig({ env: { CONNECTOR_ILP_ADRESS: 'test.acme' } }),
      /\n {2}CONNECTOR_ILP_ADDRESS: is required.*\n {2}Warning: CONNECTOR_ILP_ADRESS: /,
    )
  })
})
