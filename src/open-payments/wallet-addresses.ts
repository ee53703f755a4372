import type { WebHandler } from '../kit/web.js'
import { asksForSpsp } from '../wallets/spsp-server.js'
import type { Wallets } from '../wallets/wallets.js'
import { type Jwk, keysOf } from './keys.js'
import { sendJson } from './router.js'
import { CLIENT_PATH, type Urls } from './urls.js'

function didDocument(walletAddress: string, keys: readonly Jwk[]): object {
  const { host, pathname } = new URL(walletAddress)
  const id = `did:web:${encodeURIComponent(host)}${pathname.replaceAll('/', ':')}`
  const methods = keys.map((key) => ({
    id: `${id}#${encodeURIComponent(key.kid)}`,
    type: 'JsonWebKey2020',
    controller: id,
    publicKeyJwk: key,
  }))
  return {
    '@context': ['https://www.w3.org/ns/did/v1', 'https://w3id.org/security/suites/jws-2020/v1'],
    id,
    alsoKnownAs: [walletAddress],
    verificationMethod: methods,
    authentication: methods.map((method) => method.id),
  }
}

/** The public documents of each wallet address, and of the one that this server uses as a client. */
export function walletAddressServer(wallets: Wallets, urls: Urls, ownKey: () => Jwk): WebHandler {
  const servers = (): object => ({ authServer: urls.authServer, resourceServer: urls.origin })

  async function documentAt(path: string): Promise<object | undefined> {
    if (path === `${CLIENT_PATH}/jwks.json`) return { keys: [ownKey()] }
    // The schema asks for an asset, and XXX is ISO 4217's code for none.
    if (path === CLIENT_PATH)
      return {
        id: urls.origin + path,
        publicName: new URL(urls.origin).host,
        assetCode: 'XXX',
        assetScale: 0,
        ...servers(),
      }

    const { name = '', rest } = wallets.placeAt(path) ?? {}
    const wallet = await wallets.find(name)
    if (wallet === undefined) return undefined
    const { publicName, assetCode, assetScale } = wallet
    if (rest === '') return { id: urls.ofWallet(name), publicName, assetCode, assetScale, ...servers() }
    if (rest === '/jwks.json') return { keys: await keysOf(wallets.records, name) }
    return rest === '/did.json' ? didDocument(urls.ofWallet(name), await keysOf(wallets.records, name)) : undefined
  }

  return async (context, next) => {
    const isOurs = (context.method === 'GET' || context.method === 'HEAD') && !asksForSpsp(context)
    const document = isOurs ? await documentAt(context.path) : undefined
    if (document === undefined) {
      await next()
      return
    }
    context.set({ 'Access-Control-Allow-Origin': '*', 'Cache-Control': 'no-cache', Vary: 'Accept' })
    sendJson(context, 200, document)
  }
}
