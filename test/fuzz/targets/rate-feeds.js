// A server on loopback with rates in the European Central Bank's format. Every other source reads decimals alike.
import assert from 'node:assert/strict'
import fc from 'fast-check'
import { EcbSource } from '#built/backends/sources/ecb.js'
import { DIRECT } from '#built/src/kit/index.js'
import { httpPeer } from '../../support/http.js'
import { mostly, mutatedText } from '../mutations.js'

export const quickCases = 80
export const refusals = []

const PROPER_REFUSAL = /^(the reply is not well-formed XML|a rate is not a number|the reply lists no|the publication)/

const publicationOf = (rate) => `<?xml version="1.0" encoding="UTF-8"?>
<gesmes:Envelope xmlns:gesmes="urn:gesmes"><Cube><Cube time='2999-01-31'>
  <Cube currency='USD' rate='${rate}'/><Cube currency='JPY' rate='160.5'/>
</Cube></Cube></gesmes:Envelope>`

const rates = fc.constantFrom('1.0876', '20', '1e-7', '1e0001')
export const inputs = fc.oneof(
  mutatedText(rates, [...'e+x']).map(publicationOf),
  mostly(mutatedText, rates.map(publicationOf), [...'<>/&;\'"=', '<Cube>', '<!--', '<![CDATA[', '<!DOCTYPE a [', '&#']),
)

const server = await httpPeer()
const source = new EcbSource({ ratesApiUrl: server.origin, maxAge: 1000, maxPublicationAge: 1000 })

export async function check(xml) {
  server.requests.length = server.sockets.length = 0
  server.respond = (_, response) => response.end(xml)
  const reading = await source
    .read({ transport: DIRECT, signal: new AbortController().signal })
    .catch((error) => assert.match(error.message, PROPER_REFUSAL))
  for (const { unitsPerBase } of reading?.prices.values() ?? []) assert.ok(unitsPerBase.numerator > 0n)
  return reading !== undefined
}
