import assert from 'node:assert/strict'
import { generateKeyPairSync } from 'node:crypto'
import { fileWith } from '../cli/helpers.js'
import { certificate } from '../support/certificate.js'
import { runBinary } from '../support/processes.js'

const damaged = (pem) => pem.replace(/\n.{40}/, '\n')
const keyOf = (options) =>
  generateKeyPairSync('ed25519').privateKey.export({ type: 'pkcs8', format: 'pem', ...options })

function run(command, options) {
  const config = { ilpAddress: 'test.acme', backend: 'one-to-one', publicPort: 0, publicHost: '127.0.0.1', ...options }
  return runBinary([command, fileWith('connector.json', JSON.stringify(config))])
}

describe('network options that only OpenSSL or a proxy would refuse', () => {
  for (const command of ['check', 'start']) {
    it(`are faults of the configuration for ${command}`, async () => {
      const { cert, key } = certificate()
      const { code, stderr } = await run(command, {
        publicTls: { cert: damaged(cert), key: damaged(key) },
        transport: { type: 'socks5', socksProxy: `socks5h://user:${'%C3%A9'.repeat(128)}@127.0.0.1:1` },
      })

      assert.notEqual(code, 0)
      assert.match(stderr, /publicTls\.cert: .*no valid certificate chain/)
      assert.match(stderr, /publicTls\.key: .*no valid private key/)
      assert.match(stderr, /transport\.socksProxy: .*at most 255 bytes/)
      assert.doesNotMatch(stderr, /BEGIN|%C3|routines/)
    })
  }

  it("include a key that is locked or another certificate's, and a plugin's own certificates", async () => {
    const { cert } = certificate()
    const link = (plugin, options) => ({ relation: 'peer', assetCode: 'USD', assetScale: 2, plugin, options })
    const locked = keyOf({ cipher: 'aes-128-cbc', passphrase: 'phrase' })
    const { stderr } = await run('check', {
      accounts: {
        a: link('btp', { listener: { port: 1, secret: 's', tls: { cert, key: keyOf() } } }),
        b: link('btp', { server: 'btp+wss://127.0.0.1:1', ca: damaged(cert) }),
        c: link('http', { incoming: { port: 2, staticToken: 't', tls: { cert, key: locked } } }),
      },
    })

    assert.match(stderr, /listener\.tls\.key: is not the key of that certificate/)
    assert.match(stderr, /options\.ca: .*no valid certificate/)
    assert.match(stderr, /incoming\.tls\.key: .*without a passphrase/)
  })
})
