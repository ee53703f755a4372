import assert from 'node:assert/strict'
import { once } from 'node:events'
import { createServer } from 'node:http'
import { startConnector } from '../support/connector.js'
import { Disk } from '../support/disk-store.js'
import { reject, sha256 } from '../support/packets.js'
import { asVariables, runBinary } from '../support/processes.js'
import { cleanUp, freePort } from '../support/resources.js'
import { eventually } from '../support/waiting.js'
import { fileWith } from './helpers.js'

const KEY = 'the-admin-key'

async function startNode(options) {
  const node = await startConnector({ adminApiKey: KEY, ...options })
  const run = (...parameters) => runBinary([...parameters, '--url', node.admin.url, '--key', KEY])
  const json = async (...parameters) => {
    const { code, stdout } = await run(...parameters, '--json')
    return { exitCode: code, ...JSON.parse(stdout) }
  }
  return { ...node, run, json }
}

async function serve(respond) {
  const server = createServer(respond).listen(0, '127.0.0.1')
  cleanUp(() => server.close().closeAllConnections())
  await once(server, 'listening')
  return `http://127.0.0.1:${server.address().port}`
}

function assertNoAnswer({ code, stdout, stderr }, pattern) {
  assert.deepEqual([code, stdout], [2, ''], stderr)
  assert.match(stderr, /^.+\n$/)
  assert.match(stderr, pattern)
}

describe('the commands against a running node', () => {
  it('show its status, and fail once it is unhealthy', async () => {
    const disk = new Disk()
    const { run, json, admin, alice } = await startNode(disk.options)
    const { code, stdout } = await run('status')
    assert.equal(code, 0)
    assert.match(stdout, /Address +test\.connector\nHealth +ok\nAccounts +2 of 2 connected/)

    disk.mode = 'full'
    const paying = alice.send()
    await eventually(async () => (await admin.request('GET', '/health')).status === 503)
    const { exitCode, status } = await json('status')
    disk.mode = 'ok'
    await paying
    assert.deepEqual([exitCode, status], [1, 'unavailable'])
  })

  it('list accounts, and balances to the last digit', async () => {
    const accounts = { alice: { assetScale: 18, balance: { maximum: 10n ** 20n } }, bob: {} }
    const { run, json, admin, bob } = await startNode({ accounts })
    await admin.post('/balance', { accountId: 'alice', amountDiff: '18446744073709551617' })
    await admin.post('/balance', { accountId: 'bob', amountDiff: '-5' })
    bob.setConnected(false)

    assert.match((await run('accounts')).stdout, /^alice {4}child {5}USD {7}18 {2}up .*\nbob .* 2 {2}down /m)
    const lines = (await run('balances')).stdout.trimEnd().split('\n')
    assert.match(lines[1], /^alice +USD +18\.446744073709551617 +none +100\.0{18} /)
    assert.match(lines[2], /^bob +USD +-0\.05 +none +none /)
    assert.equal(new Set(lines.map(({ length }) => length)).size, 1)
    assert.equal((await json('balances')).balances[0].balance, '18446744073709551617')
  })

  it('page through routes, and explain an address', async () => {
    const routes = Array.from({ length: 120 }, (_, index) => ({ targetPrefix: `test.a${100 + index}`, peerId: 'bob' }))
    const { run, json } = await startNode({ routes })
    const [first, rest, all, routed, unrouted] = await Promise.all([
      run('routes'),
      json('routes', '--after', 'test.a199'),
      json('routes', '--all'),
      run('routes', 'test.a100.shop'),
      run('routes', 'test.nowhere'),
    ])

    assert.match(first.stdout, /^test\.a199 +bob +configured.*\n\n.*--after test\.a199/m)
    assert.deepEqual([rest.routes, rest.next], [all.routes.slice(100), undefined])
    assert.deepEqual([routed.code, routed.stdout.split('\n')[0]], [0, 'test.a100.shop goes to bob.'])
    assert.deepEqual([unrouted.code, unrouted.stdout], [1, 'No account takes packets for test.nowhere.\n'])
  })

  it('send a packet with a condition and data', async () => {
    const { json, admin } = await startNode()
    const preimage = Buffer.alloc(32, 7)
    const fields = ['--data', preimage.toString('base64'), '--condition', sha256(preimage).toString('base64')]

    assert.deepEqual(await json('send', '--destination', 'test.connector.bob', '--amount', '150', ...fields), {
      exitCode: 0,
      accepted: true,
      fulfillment: preimage.toString('base64'),
    })
    assert.equal((await admin.balances()).bob, '-150')
  })

  it("fail on a Reject, and keep a peer's control characters from the terminal", async () => {
    const { run, bob } = await startNode()
    const message = 'no\u001b[2J\u009b\u202e\nfulfilled'
    bob.respond = () => reject('F99', { message })
    const forPeople = await run('send', 'test.connector.bob', '1', '--text', 'hello')
    const forScripts = await run('send', 'test.connector.bob', '1', '--json')

    assert.deepEqual([forPeople.code, forScripts.code], [1, 1])
    assert.ok(bob.received[0].includes('hello'))
    assert.match(forPeople.stdout, /^Outcome +rejected with F99 from test\.receiver: no\\u001b[ -~]+\n$/)
    assert.match(forScripts.stdout, /^[ -~\n]+$/)
    assert.equal(JSON.parse(forScripts.stdout).message, message)
  })

  it('ping, and fail if a ping is lost', async () => {
    const { run, json } = await startNode()
    const { code, stdout } = await run('ping', 'test.connector', '--count', '2', '--interval', '0')
    assert.equal(code, 0)
    assert.match(stdout, /^1: reply .* ms\n2: reply .* ms\n\n2 sent, 2 received, 0 lost\nRound trip: minimum/)

    const { exitCode, lost, roundTripMs, replies } = await json('ping', 'test.nowhere', '--count', '1')
    assert.deepEqual([exitCode, lost, roundTripMs, replies[0].code], [1, 1, null, 'F02'])
  })

  it("find the node by its file, without the accounts' secrets, or else by the variables", async () => {
    const { admin } = await startNode()
    const file = fileWith('node.yaml', `adminApiPort: ${admin.port}\nadminApiKey: ${KEY}\nroutingSecret: \${UNSET}`)
    const elsewhere = asVariables({ adminApiPort: await freePort(), adminApiKey: 'another' })
    const results = await Promise.all([
      runBinary(['accounts', '--config', file], { env: elsewhere }),
      runBinary(['accounts'], { env: asVariables({ adminApiPort: admin.port, adminApiKey: KEY }) }),
    ])
    for (const { stdout, stderr } of results) assert.match(stdout, /^alice /m, stderr)
  })

  it('say in one line why there is no answer', async () => {
    const { admin } = await startNode()
    const [silent, stranger] = [await serve(() => undefined), await serve((_, response) => response.end('<html>'))]
    const cases = [
      [[admin.url], /needs its admin API key/],
      [[admin.url, '--key', 'mistaken'], /^(?!.*mistaken).*refused the admin API key/],
      [[`127.0.0.1:${await freePort()}`], /cannot reach .*ECONNREFUSED/],
      [[silent, '--timeout', '50'], /did not answer within 50 ms/],
      [[stranger], /does not answer .* as the admin API does/],
    ]
    for (const [parameters, pattern] of cases)
      assertNoAnswer(await runBinary(['status', '--url', ...parameters]), pattern)
  })

  it('warn that a packet may have gone if the connection breaks', async () => {
    const url = await serve(({ socket }) => socket.destroy())
    assertNoAnswer(await runBinary(['send', 'test.bob', '1', '--url', url]), /may have taken effect/)
  })

  it('refuse bad usage, and send nothing', async () => {
    const { run, bob } = await startNode()
    assertNoAnswer(await run('send', 'test.connector.bob', '1.0'), /whole number/)
    assertNoAnswer(await run('send', 'test.connector.bob', '1', '--amount', '2'), /one destination and one amount/)
    assertNoAnswer(await run('send', 'bob', '1'), /destination: must be an ILP address/)
    assertNoAnswer(await run('ping', 'test.connector.bob', '--count', '0'), /--count/)
    assert.deepEqual(bob.received, [])
  })
})
