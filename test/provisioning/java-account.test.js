import assert from 'node:assert/strict'
import { once } from 'node:events'
import { createServer } from 'node:http'
import { buffer } from 'node:stream/consumers'
import { fromJavaAccount } from '#built/src/provisioning/java-account.js'
import { fulfill, sha256 } from '../support/packets.js'
import { cleanUp } from '../support/resources.js'
import { startBinary } from './rig.js'

const XRP = { accountRelationship: 'CHILD', assetCode: 'XRP', assetScale: '9' }
const loopback = (accountId, rest) => ({ ...XRP, accountId, linkType: 'LOOPBACK', ...rest })
const overHttp = (accountId, origin, rest) => ({
  ...XRP,
  accountId,
  linkType: 'ILP_OVER_HTTP',
  customSettings: {
    'ilpOverHttp.incoming.auth_type': 'SIMPLE',
    'ilpOverHttp.incoming.simple.auth_token': 'shh',
    'ilpOverHttp.outgoing.auth_type': 'SIMPLE',
    'ilpOverHttp.outgoing.simple.auth_token': 'shh',
    'ilpOverHttp.outgoing.url': `${origin}/accounts/${accountId}/ilp`,
  },
  ...rest,
})

describe("the Java connector's account body", () => {
  it('sets up its load-test topologies, which then carry packets', async () => {
    const seen = []
    const receiver = createServer(async (request, response) => {
      seen.push(`${request.url} ${request.headers.authorization}`)
      response.setHeader('content-type', 'application/octet-stream').end(fulfill(await buffer(request)))
    })
    await once(receiver.listen(0, '127.0.0.1'), 'listening')
    cleanUp(() => receiver.close().closeAllConnections())
    const origin = `http://127.0.0.1:${receiver.address().port}`
    const authorization = `Basic ${btoa('admin:a-long-admin-password')}`
    const rig = await startBinary({ accounts: {}, adminApiKey: 'a-long-admin-password' }, { authorization })

    const USD = { assetCode: 'USD', assetScale: '4' }
    const bodies = [
      overHttp('lt-lb-ingress', origin, USD),
      loopback('lt-lb-fulfiller'),
      loopback('lt-lb-rejector', { customSettings: { simulatedRejectErrorCode: 'T02' } }),
      overHttp('lt-spsp-ingress', origin, USD),
      overHttp('lt-spsp-java', origin),
      overHttp('lt-spsp-rs', origin),
    ]
    for (const body of bodies) {
      const reply = await rig.admin.post('/accounts', body)
      assert.deepEqual([reply.status, reply.body.accountId], [201, body.accountId], JSON.stringify(reply.body))
      assert.doesNotMatch(JSON.stringify(reply.body), /shh/)
    }
    assert.equal((await rig.admin.post('/accounts', bodies[0])).status, 409)

    const pay = (from, to, fields) => rig.post(from, 'shh', { destination: `test.connector.${to}`, ...fields })
    const executionCondition = sha256(Buffer.alloc(32))
    assert.equal(await pay('lt-lb-ingress', 'lt-lb-fulfiller', { executionCondition }), 'fulfilled')
    assert.equal(await pay('lt-lb-ingress', 'lt-lb-rejector'), 'T02')
    assert.equal(await pay('lt-spsp-ingress', 'lt-spsp-java'), 'fulfilled')
    assert.equal(await pay('lt-spsp-ingress', 'lt-spsp-rs'), 'fulfilled')
    assert.deepEqual(seen, ['/accounts/lt-spsp-java/ilp Bearer shh', '/accounts/lt-spsp-rs/ilp Bearer shh'])
    const balances = await rig.admin.balances()
    assert.deepEqual([balances['lt-spsp-ingress'], balances['lt-spsp-rs']], ['200', '-10000000'])
  })

  it('turns the sign of the balance settings round', () => {
    const balanceSettings = { minBalance: -500, settleThreshold: 100, settleTo: 10 }
    const { options } = fromJavaAccount(loopback('a', { balanceSettings }))
    assert.deepEqual(options.balance, { maximum: '500', settleThreshold: '-100', settleTo: '-10' })
  })

  it('reads nested settings, and refuses secrets and schemes that it cannot use', () => {
    const withIncoming = (incoming) =>
      fromJavaAccount(overHttp('a', '', { customSettings: { ilpOverHttp: { incoming } } })).options.options
    assert.deepEqual(withIncoming({ auth_type: 'JWT_HS_256', jwt: { shared_secret: 'key' } }), {
      incoming: { jwtSecret: 'key' },
    })
    assert.throws(() => withIncoming({ auth_type: 'SIMPLE', simple: { auth_token: 'enc:JKS:x' } }), /encrypted/)
    assert.throws(() => withIncoming({ auth_type: 'JWT_RS_256' }), /SIMPLE or JWT_HS_256/)
  })
})
