import assert from 'node:assert/strict'
import { randomUUID } from 'node:crypto'
import { byHand, idOf, spending, startBareScene } from '../open-payments/auth/helpers.js'
import { usd } from '../open-payments/support.js'
import { adminClient } from '../support/admin-client.js'
import { startConnector } from '../support/connector.js'
import { httpPeer } from '../support/http.js'
import { freePort } from '../support/resources.js'
import { eventually } from '../support/waiting.js'

describe('an outsider', () => {
  it('cannot have the connector approve a grant, by naming its admin API as an authorization server', async () => {
    const { host, alice, app } = await startBareScene()
    const client = byHand(app, host)
    const { json: grant } = await client.ask(spending(alice), { interact: { start: ['redirect'] } })
    const receiver = await httpPeer()
    const authServer = `${host.admin.url}/grants/${idOf(grant)}/approve`
    receiver.respond = (_, response) => response.end(JSON.stringify({ authServer }))

    const json = {
      walletAddress: alice.url,
      receiver: `${receiver.origin}/incoming-payments/${randomUUID()}`,
      method: 'ilp',
      debitAmount: usd(1),
    }
    const { text } = await client.call('POST', '/quotes', { token: (await client.token()).value, json })

    assert.equal((await host.admin.get(`/grants/${idOf(grant)}`)).state, 'pending')
    assert.match(text, /HTTP 403/)
  })

  it('learns from /health which part is unwell, and only the operator why', async () => {
    const [healthPort, enginePort, settlementApiPort] = [await freePort(), await freePort(), await freePort()]
    const { admin } = await startConnector({
      accounts: { bob: { settlementEngine: { url: `http://127.0.0.1:${enginePort}` } } },
      adminApiKey: 'the key',
      explorer: { enabled: true },
      healthPort,
      settlementApiPort,
    })
    for (const path of ['/health', '/explorer/health'])
      await eventually(async () => assert.match((await admin.get(path)).checks.settlementEngines, /ECONNREFUSED/))

    for (const outsider of [
      adminClient(healthPort),
      adminClient(admin.port),
      adminClient(admin.port, { 'x-api-key': 'no' }),
    ])
      assert.deepEqual(await outsider.get('/health'), {
        status: 'degraded',
        checks: { packets: 'ok', store: 'ok', rates: 'ok', settlementEngines: 'not ok; the admin API says why.' },
      })
  })
})
