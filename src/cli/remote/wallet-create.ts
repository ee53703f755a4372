import { generateKeyPairSync, randomBytes, randomUUID } from 'node:crypto'
import { rmSync, writeFileSync } from 'node:fs'
import { resolve } from 'node:path'
import { describeError, errorCode } from '../../kit/errors.js'
import type { RemoteAction } from './command.js'
import { fields } from './format.js'

interface Options {
  readonly assetCode: string
  readonly assetScale: number
  readonly publicName?: string
  readonly keyFile?: string
}

function saveKey(path: string, pem: string | Buffer): void {
  try {
    writeFileSync(path, pem, { flag: 'wx', mode: 0o600 })
  } catch (cause) {
    const reason = errorCode(cause) === 'EEXIST' ? 'it exists already' : describeError(cause)
    throw new Error(`cannot write the private key to ${path}: ${reason}. Name another file with --key-file.`, { cause })
  }
}

/** The private key is made here, and never reaches the node. */
export const walletCreate: RemoteAction<Options> = async ({ node, options, operands: [name = ''] }) => {
  const { assetCode, assetScale, publicName, keyFile = `${encodeURIComponent(name)}.key` } = options
  const path = `/wallets/${encodeURIComponent(name)}`
  const grants = await node.get<{ grants?: unknown }>('/grants', { query: { limit: 1 }, tolerate: 404 })
  if (grants.grants === undefined) throw new Error('the node does not serve Open Payments. Set openPayments.enabled.')
  if ('name' in (await node.get<object>(path, { tolerate: 404 }))) throw new Error(`the wallet ${name} exists already.`)

  const { privateKey, publicKey } = generateKeyPairSync('ed25519')
  const jwk = { ...publicKey.export({ format: 'jwk' }), kid: randomUUID(), alg: 'EdDSA' }
  const [keyPath, password] = [resolve(keyFile), randomBytes(15).toString('base64url')]
  saveKey(keyPath, privateKey.export({ format: 'pem', type: 'pkcs8' }))

  const body = { assetCode, assetScale, publicName, password }
  const { url } = await node.request<{ url: string }>('PUT', path, { body }).catch((error: unknown) => {
    rmSync(keyPath)
    throw error
  })
  await node.post(`${path}/keys`, { jwk })

  const client = { walletAddressUrl: url, keyId: jwk.kid, privateKey: keyPath }
  return {
    json: { ...client, password },
    lines: [
      ...fields({ 'Wallet address': url, 'Key id': jwk.kid, 'Private key': keyPath, "Owner's password": password }),
      '',
      'The password approves grants on the consent page, and is not shown again. For the Open Payments SDK:',
      '',
      `  await createAuthenticatedClient(${JSON.stringify(client)})`,
    ],
  }
}
