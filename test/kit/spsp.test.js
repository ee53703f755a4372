import assert from 'node:assert/strict'
import { querySpsp, readSpspReply, spspUrl } from '#built/src/kit/spsp.js'

const sharedSecret = Buffer.alloc(32, 0xfb)
const reply = (fields) =>
  Buffer.from(
    JSON.stringify({ destination_account: 'test.bob', shared_secret: sharedSecret.toString('base64'), ...fields }),
  )

describe('SPSP', () => {
  it('resolves payment pointers, and leaves URLs as they are', () => {
    for (const [receiver, url] of Object.entries({
      '$wallet.example': 'https://wallet.example/.well-known/pay',
      '$wallet.example/': 'https://wallet.example/.well-known/pay',
      '$wallet.example:8443/bob/1': 'https://wallet.example:8443/bob/1',
      'https://wallet.example': 'https://wallet.example/',
      'http://wallet.example/pay?to=bob': 'http://wallet.example/pay?to=bob',
    })) {
      assert.equal(spspUrl(receiver).href, url)
    }
  })

  it('takes nothing else for a receiver', () => {
    const pointers = ['$', '$/bob', '$a@b.example', '$a.example?b', '$a.example#b', '$\\a.example', '$wаllet.example']
    for (const receiver of [
      ...pointers,
      '',
      'wallet.example',
      'ftp://a.example',
      'https://',
      'https://a.example/b c',
    ]) {
      assert.equal(spspUrl(receiver), undefined, receiver)
    }
  })

  it('reads a secret in base64 or base64url, and ignores unknown fields', () => {
    for (const encoding of ['base64', 'base64url']) {
      const body = reply({ shared_secret: sharedSecret.toString(encoding), more: 1 })
      assert.deepEqual(readSpspReply(body), { address: 'test.bob', sharedSecret })
    }
  })

  it('refuses a reply without a sound address and secret', () => {
    const secrets = [undefined, 7, Buffer.alloc(31).toString('base64'), `!${sharedSecret.toString('base64')}`]
    for (const body of [
      ...['', 'null', '[]', '<html>'].map((text) => Buffer.from(text)),
      ...[undefined, 'bob', 'peer.settle'].map((address) => reply({ destination_account: address })),
      ...secrets.map((secret) => reply({ shared_secret: secret })),
    ]) {
      assert.equal(readSpspReply(body), undefined, String(body))
    }
  })

  it('asks for SPSP, and says why an answer is of no use', async () => {
    const query = (status, body) => {
      const fetch = async (_, { headers }) => {
        assert.match(headers.accept, /^application\/spsp4\+json/)
        return { status, body }
      }
      return querySpsp({ fetch }, spspUrl('$wallet.example'))
    }

    assert.deepEqual(await query(200, reply()), { address: 'test.bob', sharedSecret })
    await assert.rejects(query(404, reply()), { name: 'FetchError', message: /HTTP 404/ })
    await assert.rejects(query(200, Buffer.from('{}')), { name: 'FetchError', message: /not SPSP/ })
  })
})
