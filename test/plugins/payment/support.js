import assert from 'node:assert/strict'
import BtpPlugin from 'ilp-plugin-btp'
import { fulfill } from '../../support/packets.js'
import { cleanUp } from '../../support/resources.js'
import { eventually } from '../../support/waiting.js'

export const host = '127.0.0.1'
export const listening = (port) => ({ listener: { port, host, secret: 'link-secret' } })
export const dialling = (port, token = 'link-secret') => ({
  server: `btp+ws://:${token}@${host}:${port}`,
  reconnectInterval: 20,
})

/** The published BTP plugin as a client, which fulfils whatever it gets. */
export async function plainClient(port, token) {
  const client = new (BtpPlugin.default ?? BtpPlugin)(dialling(port, token))
  client.registerDataHandler(async (packet) => fulfill(packet))
  cleanUp(() => client.disconnect())
  await client.connect()
  return client
}

/** Asks as ilp-plugin-payment does, with the published plugin's own encoding. */
export async function askForDetails(client) {
  const protocolData = client.ilpAndCustomToProtocolData({ custom: { get_payment_details: {} } })
  const response = await client._call('', { type: 6, requestId: 7, data: { protocolData } })
  return client.protocolDataToIlpAndCustom(response).custom.get_payment_details
}

export const balanceOf = async ({ admin }, id) => (await admin.get('/balance')).accounts[id].balance

export const reaches = (connector, id, expected) =>
  eventually(async () => assert.equal(await balanceOf(connector, id), expected), 15_000)
