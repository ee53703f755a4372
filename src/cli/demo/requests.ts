import { generateKeyPairSync, randomUUID } from 'node:crypto'
import { signedHeaders } from '../../open-payments/signatures.js'

type Method = 'GET' | 'POST' | 'PUT'

/** Gives the JSON of the reply. The demo asks only its own connectors, so it takes that on trust. */
export async function ask<Reply>(
  method: Method,
  url: string,
  body?: object,
  sign?: (body: string | undefined) => Record<string, string>,
): Promise<Reply> {
  const text = body && JSON.stringify(body)
  const response = await fetch(url, { method, body: text ?? null, headers: sign?.(text) ?? {} })
  if (!response.ok) throw new Error(`${method} ${url} gave ${response.status}: ${await response.text()}`)
  return (await response.json()) as Reply
}

/** The key of an Open Payments client, and the requests that it signs. */
export class Signer {
  readonly #id = randomUUID()
  readonly #keys = generateKeyPairSync('ed25519')

  get jwk(): object {
    return { ...this.#keys.publicKey.export({ format: 'jwk' }), kid: this.#id }
  }

  ask<Reply>(method: Method, url: string, token: string | undefined, body?: object): Promise<Reply> {
    const key = { id: this.#id, privateKey: this.#keys.privateKey }
    return ask(method, url, body, (text) => signedHeaders({ method, url, token, body: text }, key))
  }
}
