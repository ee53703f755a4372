import assert from 'node:assert/strict'
import { randomBytes } from 'node:crypto'
import { readdirSync } from 'node:fs'
import { secretFor } from '#built/src/receipts/receipt.js'
import { startRedis } from '../support/redis.js'
import { temporaryFolder } from '../support/resources.js'
import { deferred, eventually } from '../support/waiting.js'
import { startRecordingProxy } from '../transport/support.js'
import { launchVerifier, serve, startReceiver, startVerifierProcess, sumOfCredits } from './support.js'

describe('ilp-connector receipt-verifier', () => {
  it('keeps its seed and its credits over kill -9, and answers what is under way on SIGTERM', async () => {
    const [receiver, folder] = [await startReceiver(), temporaryFolder()]
    const first = await startVerifierProcess({}, folder)
    const sign = await first.connect(receiver)
    assert.equal(await first.credit(sign('10')), '10')
    await first.kill()

    const second = await startVerifierProcess({}, folder)
    assert.deepEqual([await second.credit(sign('10')), await second.credit(sign('25'))], [400, '15'])
    assert.deepEqual(readdirSync(folder), ['receipt-verifier-data'])

    const released = deferred()
    receiver.beforeReply = () => (second.child.kill('SIGTERM'), released.promise)
    const underWay = second.query(receiver.url)
    await eventually(() => second.stdout.includes('shutting down'))
    released.resolve()
    assert.deepEqual([(await underWay).status, await second.exited], [200, 0])
  })

  it('credits each increment once across two verifiers on one Redis', async function () {
    const { port } = await startRedis(this, { requirepass: 'hunter2' })
    const [receiver, folder] = [await startReceiver(), temporaryFolder()]
    const env = { REDIS_URI: `redis://:hunter2@127.0.0.1:${port}/`, CONNECTOR_LOG_LEVEL: 'trace' }
    const verifiers = await Promise.all([startVerifierProcess(env, folder), startVerifierProcess(env, folder)])
    const sign = await verifiers[0].connect(receiver)

    const receipts = Array.from({ length: 60 }, (_, index) => sign(index + 1))
    const credits = await Promise.all(receipts.flatMap((receipt) => verifiers.map(({ credit }) => credit(receipt))))
    assert.equal(sumOfCredits(credits), 60n)
    assert.deepEqual(new Set(credits.filter((credit) => typeof credit !== 'string')), new Set([400]))

    await verifiers[0].kill()
    assert.equal(await verifiers[1].credit(sign('61')), '1')
    assert.equal(await verifiers[1].kill('SIGTERM'), 0)
    assert.deepEqual(readdirSync(folder), [])
    assert.doesNotMatch(verifiers[1].stdout + verifiers[1].stderr, /hunter2/)
  })

  it('takes its seed, TTL, directory and folder from the variables', async () => {
    const [receiver, folder, seed] = [await startReceiver(), temporaryFolder(), randomBytes(32)]
    const verifier = await startVerifierProcess({
      RECEIPT_SEED: seed.toString('base64'),
      RECEIPT_TTL: '1',
      SPSP_ENDPOINTS_URL: await serve((_, response) => response.end(receiver.url)),
      CONNECTOR_STORE_PATH: folder,
    })
    await verifier.query('alice')
    const [{ nonce, secret, sign }] = receiver.queries

    assert.deepEqual(secret, secretFor(seed, nonce))
    await eventually(async () => /stale/.test((await verifier.verify(sign('0'))).body.message))
    assert.deepEqual(readdirSync(folder), ['receipt-verifier-data'])
  })

  it('refuses private URLs by default, and dials through the proxy of CONNECTOR_TRANSPORT', async () => {
    const [receiver, proxy] = [await startReceiver(), await startRecordingProxy()]
    const verifier = await startVerifierProcess({
      CONNECTOR_ALLOW_PRIVATE_URLS: undefined,
      CONNECTOR_TRANSPORT: JSON.stringify({ type: 'socks5', socksUrl: `socks5h://127.0.0.1:${proxy.port}` }),
    })

    assert.equal((await verifier.query(receiver.url)).status, 400)
    assert.equal((await verifier.query('$wallet.example')).status, 502)
    assert.deepEqual([...proxy.names], ['wallet.example'])
  })

  it('names every bad variable, and none of their values', async () => {
    const names = [
      'PORT',
      'RECEIPT_HOST',
      'RECEIPT_SEED',
      'RECEIPT_TTL',
      'RECEIPT_QUERIES_PER_SECOND',
      'REDIS_URI',
      'SPSP_ENDPOINTS_URL',
      'CONNECTOR_ALLOW_PRIVATE_URLS',
      'CONNECTOR_TRANSPORT',
    ]
    const running = launchVerifier(Object.fromEntries(names.map((name) => [name, 'hunter2!'])))

    assert.equal(await running.exited, 1)
    for (const name of names) assert.match(running.stderr, new RegExp(`\\b${name}: must be`))
    assert.doesNotMatch(running.stderr, /hunter2/)
  })

  it('says so when its port is taken', async () => {
    const running = launchVerifier({ PORT: new URL(await serve(() => undefined)).port })

    assert.equal(await running.exited, 1)
    assert.match(running.stderr, /PORT: port \d+ .*in use/)
  })
})
