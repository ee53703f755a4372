// A `chainType` for tests. The harness makes its transactions, with proofs off, so that no connector has to load o1js.
import { deserialize, serialize } from 'node:v8'
import MinaProvider from '#built/plugins/mina/index.js'
import { PROTOCOLS } from '#built/plugins/mina/networks.js'
import { DIRECT, JsonEndpoint } from '#built/src/kit/index.js'

export const pack = (value) => serialize(value).toString('base64')
export const unpack = (text) => deserialize(Buffer.from(text, 'base64'))

export default class ProoflessProvider extends MinaProvider {
  constructor({ makerUrl, protocolName, verificationKeyHash, ...options }, services) {
    const endpoint = new JsonEndpoint(new URL(makerUrl), DIRECT)
    const remote =
      (method) =>
      async (...parameters) => {
        const { reply } = await endpoint.post({ verificationKeyHash, method, parameters: pack(parameters) })
        if (reply.errors) throw new Error(reply.errors[0].message)
        return reply.transaction
      }
    super(options, services, {
      start: async () => ({ protocol: PROTOCOLS.find(({ name }) => name === protocolName), verificationKeyHash }),
      stop: async () => endpoint.close(),
      prove: remote('prove'),
      sign: remote('sign'),
    })
  }
}
