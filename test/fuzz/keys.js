import { createPrivateKey } from 'node:crypto'

const PKCS8_PREFIX = Buffer.from('302e020100300506032b657004220420', 'hex')

/** The same in every run, as its signatures then are too. */
export const privateKey = createPrivateKey({
  key: Buffer.concat([PKCS8_PREFIX, Buffer.alloc(32, 27)]),
  format: 'der',
  type: 'pkcs8',
})

export const jwk = { kid: 'key', alg: 'EdDSA', kty: 'OKP', crv: 'Ed25519', x: privateKey.export({ format: 'jwk' }).x }
