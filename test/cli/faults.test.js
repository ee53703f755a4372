import assert from 'node:assert/strict'
import { runBinary } from '../support/processes.js'
import { child, fileWith, fixture, takenPort, variables } from './helpers.js'

const secret = 'hunter2-hunter2'
const listeningOn = (port) => child({ listener: { secret, wsOpts: { host: '127.0.0.1', port } } })

/** Asserts a failure that says all of `expected`, and shows neither a stack trace nor the secret. */
async function assertRefused(parameters, env, expected) {
  const { code, stdout, stderr } = await runBinary(parameters, { env })
  assert.equal(code, 1)
  for (const pattern of expected) assert.match(stderr, pattern)
  assert.doesNotMatch(stdout + stderr, /\bat .*:\d+:\d+|node:internal|hunter2|connector ready/)
}

describe('faults at start-up', () => {
  for (const command of ['start', 'check']) {
    it(`${command} lists every fault in the variables`, () =>
      assertRefused(
        [command],
        variables({
          accounts: {
            alice: { ...child({ secret }), maxPacketAmmount: '1' },
            bob: child({ secret }, 'ilp-plugin-bpt'),
          },
          routes: [{ targetPrefix: 'test.far', peerId: 'alise' }],
          storeConfig: `{"password": "${secret}",}`,
          maxHoldTime: 'long',
          middlewares: { audit: { type: './no-such-middleware.js' } },
        }),
        [
          /CONNECTOR_ACCOUNTS.*maxPacketAmmount.*Did you mean "maxPacketAmount"/,
          /CONNECTOR_ACCOUNTS.*bob\.plugin.*cannot find.*Did you mean "ilp-plugin-btp"/,
          /CONNECTOR_ROUTES.*no account "alise".*Did you mean "alice"/,
          /CONNECTOR_STORE_CONFIG.*JSON/,
          /CONNECTOR_MAX_HOLD_TIME.*must be/,
          /CONNECTOR_MIDDLEWARES.*cannot find.*no-such-middleware/,
        ],
      ))

    it(`${command} names the faults in backendConfig`, () =>
      assertRefused([command], variables({ backend: 'static', backendConfig: { rates: { USD: 'one', EUR: -1 } } }), [
        /CONNECTOR_BACKEND_CONFIG.*rates\.USD/,
        /CONNECTOR_BACKEND_CONFIG.*rates\.EUR/,
      ]))
  }

  it('names the lines of a file', () => {
    const lines = [
      'ilpAddress: test.connector',
      'backend: one-to-one',
      'spred: 0',
      'routingSecret: ${UNSET}',
      `adminApiPort: ${secret}`,
    ]
    return assertRefused(['start', fileWith('connector.yaml', lines.join('\n'))], {}, [
      /connector\.yaml:3: .*Did you mean "spread"/,
      /connector\.yaml:4: .*UNSET/,
      /connector\.yaml:5: adminApiPort: must be/,
    ])
  })

  it('names the line of malformed JSON', () =>
    assertRefused(['start', fileWith('connector.json', `{\n"adminApiKey": "${secret}",\n"spread" 0\n}`)], {}, [
      /connector\.json:3\b/,
    ]))

  it('names a file that is not there', () => assertRefused(['start', 'no-such-file.yaml'], {}, [/no-such-file\.yaml/]))

  it('says what is missing when nothing is configured', () => assertRefused([], {}, [/CONNECTOR_ILP_ADDRESS/]))

  it('names each port that is in use', async () => {
    const [adminApiPort, pluginPort] = [await takenPort(), await takenPort()]
    await assertRefused([], variables({ adminApi: true, adminApiPort, accounts: { alice: listeningOn(pluginPort) } }), [
      RegExp(`CONNECTOR_ADMIN_API_PORT.*${adminApiPort} is already in use`),
      RegExp(`CONNECTOR_ACCOUNTS.*alice.*${pluginPort} is already in use`),
    ])
  })

  it('names each account whose plugin cannot be constructed', () =>
    assertRefused(
      [],
      variables({
        accounts: {
          alice: child({ refuse: true, secret }, fixture('unruly-plugin.cjs')),
          bob: child({ server: `ws://:${secret}@127.0.0.1:1` }),
        },
      }),
      [/CONNECTOR_ACCOUNTS.*alice.*cannot use \[secret\]/, /CONNECTOR_ACCOUNTS.*bob.*must start with "btp\+"/],
    ))

  it('lists a fault of the backend together with one of a plugin', () =>
    assertRefused(
      [],
      variables({
        backend: 'static',
        backendConfig: { rates: { USD: 'one' } },
        accounts: { alice: child({ refuse: true, secret }, fixture('unruly-plugin.cjs')) },
      }),
      [/CONNECTOR_BACKEND_CONFIG.*rates\.USD/, /CONNECTOR_ACCOUNTS.*alice/],
    ))
})
