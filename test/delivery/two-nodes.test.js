import assert from 'node:assert/strict'
import { ConnectorNode } from '#built/src/index.js'
import { fileWith } from '../cli/helpers.js'
import { adminClient } from '../support/admin-client.js'
import { runBinary } from '../support/processes.js'
import { cleanUp, freePort, temporaryFolder } from '../support/resources.js'
import { eventually } from '../support/waiting.js'
import { base64, startFile, startHandler, whenLinked } from './support.js'

const TOKEN = 'the-shared-token'

const minimal = (self, other) => `
nodeId: ${self.id}
btpServerPort: ${self.port}
healthCheckPort: ${self.healthPort}
logLevel: ${self.logLevel ?? 'silent'}

peers:
  - id: ${other.id}
    url: ws://127.0.0.1:${other.port}
    authToken: ${TOKEN}

routes:
  - prefix: g.${other.id}
    nextHop: ${other.id}
    priority: 0
`

const standalone = (self) => `
storePath: ${temporaryFolder()}
adminApi:
  enabled: true
  port: ${self.adminPort}
localDelivery:
  enabled: true
  handlerUrl: ${self.handler.url}
`

async function place(id) {
  return { id, port: await freePort(), healthPort: await freePort(), adminPort: await freePort() }
}

async function embed(config) {
  const node = Object.assign(new ConnectorNode(config), { received: [] })
  node.setPacketHandler(({ amount }) => ({ accept: node.received.push(amount) > 0 }))
  cleanUp(() => node.stop())
  await node.start()
  return node
}

async function startProcesses() {
  const places = [await place('east'), await place('west')]
  const nodes = await Promise.all(
    places.map(async (self, index) => {
      Object.assign(self, { handler: await startHandler(), logLevel: 'debug' })
      const file = fileWith('config.yaml', minimal(self, places[1 - index]) + standalone(self))
      return Object.assign(await startFile(file, self.adminPort), self, { file })
    }),
  )
  await whenLinked(...nodes)
  return nodes
}

describe('two nodes that name each other with one token', () => {
  it('pay each other with the minimal configuration', async () => {
    const places = [await place('east'), await place('west')]
    const [east, west] = await Promise.all(
      places.map((self, index) => embed(fileWith('config.yaml', minimal(self, places[1 - index])))),
    )
    const packet = { executionCondition: Buffer.alloc(32), data: Buffer.from('hello') }
    assert.equal((await east.sendPacket({ ...packet, destination: 'g.west.agent', amount: 1000n })).accepted, true)
    assert.equal((await west.sendPacket({ ...packet, destination: 'g.east', amount: 7n })).accepted, true)
    assert.equal((await west.sendPacket(east.createInvoice({ amount: 5n }))).accepted, true)
    assert.deepEqual([east.received, west.received], [['7', '5'], ['1000']])

    const probe = adminClient(places[0].healthPort)
    assert.equal((await probe.get('/health')).status, 'ok')
    for (const path of ['/admin/peers', '/metrics']) assert.equal((await probe.request('GET', path)).status, 404)
  })

  it('pay through a hub whose peers all share that token', async () => {
    const { port, adminPort } = await place('hub')
    const routesTo = (...ids) => ids.map((id) => ({ prefix: `g.${id}`, nextHop: id }))
    await embed({
      nodeId: 'hub',
      logLevel: 'silent',
      btpServerPort: port,
      adminApi: { enabled: true, port: adminPort },
      peers: ['east', 'west'].map((id) => ({ id, authToken: TOKEN })),
      routes: routesTo('east', 'west'),
    })
    const peers = [{ id: 'hub', url: `ws://127.0.0.1:${port}`, authToken: TOKEN }]
    const spoke = (nodeId) => embed({ nodeId, logLevel: 'silent', peers, routes: [{ prefix: 'g', nextHop: 'hub' }] })
    const [east, west] = [await spoke('east'), await spoke('west')]

    assert.equal((await east.sendPacket(west.createInvoice({ amount: 30n }))).accepted, true)
    assert.deepEqual(await adminClient(adminPort).balances(), { east: '30', west: '-30', local: '0' })
  })

  it('answer the send and ping commands, and keep the token out of their logs', async () => {
    const [east, west] = await startProcesses()
    const run = (node, ...parameters) => runBinary([...parameters, '--config', node.file])
    west.handler.respond = ({ amount, data }, response) =>
      response.end(JSON.stringify({ accept: amount !== '1', data, rejectReason: { code: 'invalid_amount' } }))

    const [sent, refused, pinged, lost] = await Promise.all([
      run(east, 'send', 'g.west.shop', '150', '--text', 'hello', '--json'),
      run(east, 'send', 'g.west.shop', '1'),
      run(west, 'ping', 'g.east', '--count', '2', '--interval', '1'),
      run(west, 'ping', 'g.north', '--count', '1'),
    ])
    assert.deepEqual([sent.code, refused.code, pinged.code, lost.code], [0, 1, 0, 1], sent.stderr + pinged.stderr)
    assert.equal(JSON.parse(sent.stdout).data, base64('hello'))
    assert.match(refused.stdout, /rejected with F03/)
    assert.match(pinged.stdout, /2 sent, 2 received, 0 lost/)
    assert.match(lost.stdout, /F02/)

    assert.deepEqual(east.handler.requests, [])
    assert.deepEqual(await east.admin.balances(), { west: '-150', local: '150' })
    assert.deepEqual(await west.admin.balances(), { east: '150', local: '-150' })
    assert.deepEqual(await Promise.all([east.kill('SIGTERM'), west.kill('SIGTERM')]), [0, 0])
    for (const { stdout, stderr } of [east, west]) assert.ok(!(stdout + stderr).includes(TOKEN))
  })

  it('agree on which invoices are paid after kill -9', async () => {
    const [east, west] = await startProcesses()
    const invoice = async (amount) => (await west.admin.post('/admin/invoices', { amount })).body
    const pay = async (terms) => (await east.admin.post('/admin/ilp/send', terms)).body.code ?? 'fulfilled'
    const [paid, interrupted, untouched] = [await invoice('1'), await invoice('10'), await invoice('100')]

    assert.equal(await pay(paid), 'fulfilled')
    const { respond } = west.handler
    west.handler.respond = () => west.kill()
    assert.equal(await pay(interrupted), 'T01')
    await west.exited

    west.handler.respond = respond
    const restarted = await startFile(west.file, west.adminPort)
    await whenLinked(east, restarted)
    assert.deepEqual([await pay(paid), await pay(interrupted), await pay(untouched)], ['F06', 'fulfilled', 'fulfilled'])
    assert.deepEqual(await east.admin.balances(), { west: '-111', local: '111' })
    assert.deepEqual(await restarted.admin.balances(), { east: '111', local: '-111' })
  })
})

describe('/admin/peers and /admin/routes', () => {
  async function startAlone(options) {
    const { port, adminPort } = await place()
    const node = await embed({
      nodeId: 'east',
      logLevel: 'silent',
      deploymentMode: 'standalone',
      btpServerPort: port,
      adminApi: { port: adminPort },
      ...options,
    })
    return { node, port, admin: adminClient(adminPort) }
  }

  it('add, list and remove, and what is added outlives a restart', async () => {
    const peers = ['east', 'other'].map((id) => ({ id, authToken: TOKEN }))
    const west = await startAlone({ nodeId: 'west', peers })
    const { node, admin } = await startAlone({ ilpAddress: 'g.elsewhere.e', storePath: temporaryFolder() })
    const url = `ws://127.0.0.1:${west.port}`
    const pay = async () => (await node.sendPacket({ destination: 'g.west.x', amount: 5n })).code ?? 'fulfilled'

    const addedRoutes = async () => (await admin.get('/admin/routes')).routes.filter(({ source }) => source === 'api')

    const added = await admin.post('/admin/peers', { id: 'west', url, authToken: TOKEN, routes: [{ prefix: 'g.a' }] })
    assert.equal(added.status, 201)
    assert.equal((await admin.post('/admin/routes', { prefix: 'g.west', nextHop: 'west', priority: 3 })).status, 201)
    await node.stop()
    await node.start()
    await whenLinked({ admin })

    assert.deepEqual(await admin.get('/admin/peers'), { peers: [{ id: 'west', url, connected: true }] })
    assert.deepEqual(await addedRoutes(), [
      { prefix: 'g.a', nextHop: 'west', priority: 0, source: 'api' },
      { prefix: 'g.west', nextHop: 'west', priority: 3, source: 'api' },
    ])
    assert.equal(await pay(), 'fulfilled')
    assert.equal((await west.admin.balances()).east, '5')

    assert.equal((await admin.request('DELETE', '/admin/routes/g.a')).status, 204)
    assert.equal((await addedRoutes()).length, 1)
    assert.equal((await admin.request('DELETE', '/admin/peers/west')).status, 409)
    assert.equal((await admin.request('DELETE', '/admin/peers/west?force=true')).status, 204)
    assert.deepEqual([await admin.get('/admin/peers'), await pay()], [{ peers: [] }, 'F02'])
  })

  it('refuse what is wrong, and change nothing', async () => {
    const { admin } = await startAlone()
    const peer = { id: 'west', authToken: TOKEN }
    const answers = [
      await admin.post('/admin/peers', { id: 'west' }),
      await admin.post('/admin/peers', { ...peer, url: `ws://user:${TOKEN}@127.0.0.1:1` }),
      await admin.post('/admin/peers', { ...peer, routes: [{ prefix: 'g.fine' }, { prefix: 'not fine' }] }),
      await admin.post('/admin/routes', { prefix: 'g.west', nextHop: 'west' }),
      await admin.request('DELETE', '/admin/peers/west'),
      await admin.request('DELETE', '/admin/peers/local'),
      await admin.request('DELETE', '/admin/routes/g.fine'),
    ]
    assert.deepEqual(
      answers.map(({ status }) => status),
      [400, 400, 400, 400, 404, 404, 404],
    )
    assert.ok(!JSON.stringify(answers).includes(TOKEN))
    assert.deepEqual(await admin.balances(), { local: '0' })

    const rivals = await Promise.all([admin.post('/admin/peers', peer), admin.post('/admin/peers', peer)])
    assert.deepEqual(rivals.map(({ status }) => status).sort(), [201, 409])
  })

  it('give a new peer the rate limit of the rest, and no rate for another asset', async () => {
    const hub = await startAlone({ security: { rateLimit: { maxRequestsPerSecond: 1, burstSize: 2 } } })
    const join = async (nodeId, own) => {
      const quiet = { authToken: nodeId, sendRoutes: false, receiveRoutes: false }
      await hub.admin.post('/admin/peers', { id: nodeId, ...quiet, ...own })
      const peers = [{ id: 'east', url: `ws://127.0.0.1:${hub.port}`, ...quiet }]
      const node = await embed({ nodeId, logLevel: 'silent', peers, routes: [{ prefix: 'g', nextHop: 'east' }] })
      return async () => (await node.sendPacket({ destination: 'g.shop', amount: 5n })).code ?? 'fulfilled'
    }
    await hub.admin.post('/admin/routes', { prefix: 'g.shop', nextHop: 'east' })
    const [payDollars, payYen] = [await join('usual'), await join('foreign', { assetCode: 'JPY' })]

    assert.equal(await payYen(), 'F00')
    assert.equal(await payDollars(), 'fulfilled')
    await eventually(async () => (await payDollars()) === 'T05', 2000)
  })
})
