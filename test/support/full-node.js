// One connector with every feature on and every kind of listener open, and the parties that it deals with.
import assert from 'node:assert/strict'
import { randomBytes } from 'node:crypto'
import { join } from 'node:path'
import { byHand, idOf, INTERACT, newKey, referenceIn, spending } from '../open-payments/auth/helpers.js'
import { ended, usd } from '../open-payments/support.js'
import { World } from '../settlement/channels/memory-chain.js'
import { chainEntry, Side } from '../settlement/channels/peers.js'
import { standInEngine } from '../settlement/engine/stand-in.js'
import { startHost } from '../wallets/support.js'
import { FakePlugin } from './fake-plugin.js'
import { httpAccount, httpPeer } from './http.js'
import { freePort } from './resources.js'
import { eventually } from './waiting.js'

const DEPLOYING_CHAIN = join(import.meta.dirname, 'deploying-chain.js')
const host = '127.0.0.1'
const PORTS = ['public', 'explorer', 'health', 'mesh', 'ownHttp', 'ownBtp', 'miniAccounts']

const secrets = (...names) =>
  Object.fromEntries(names.map((name) => [name, `${name}-${randomBytes(9).toString('hex')}`]))

/** An account's token is under its id. */
export const SECRETS = secrets(
  ...['admin', 'engine', 'webhook', 'password', 'otherPassword', 'outgoing'],
  ...['alice', 'arthur', 'jane', 'john', 'bella', 'boris', 'carl', 'dora', 'caller'],
)

/** Stands in the notes and metadata that only their owners may read. */
export const PRIVATE_NOTE = 'a-private-note'

export const unique = (stem) => `${stem}-${randomBytes(4).toString('hex')}`

/** Takes what the admin API hands to a plugin. */
class ManagedPlugin extends FakePlugin {
  told = []
  getAdminInfo = async () => ({ note: PRIVATE_NOTE })
  sendAdminInfo = async (info) => ({ count: this.told.push(info) })
}

/** The servers that are not the connector's. They start first, so that a test can tell the two apart. */
export async function startSurroundings() {
  const [engine, peer, webhook] = [await standInEngine(), await httpPeer(), await httpPeer()]
  peer.respond = (_, response) => response.writeHead(202).end()
  webhook.respond = (_, response) => response.end()
  const right = new Side('right', new World())
  right.other = { name: 'left', link: new FakePlugin() }
  right.other.link.respond = (packet) => right.link.dataHandler(packet)
  await right.start()
  return { engine, peer, webhook, right, world: right.world }
}

function accountsFor(ports, { engine, peer, right }) {
  const posting = (incoming, outgoing) => httpAccount({ incoming, outgoing })
  const btp = (listener) => ({ plugin: 'btp', options: { listener } })
  const doubtful = Object.assign(new FakePlugin(), { acceptPayment: () => Promise.reject(new Error('no answer')) })
  return {
    sink: { plugin: new ManagedPlugin(), balance: { minimum: '-1000000', maximum: '1000000' } },
    alice: posting({ staticToken: SECRETS.alice }),
    arthur: posting({ staticToken: SECRETS.arthur }),
    jane: posting({ jwtSecret: SECRETS.jane }),
    john: posting({ jwtSecret: SECRETS.john }),
    caller: posting({ staticToken: SECRETS.caller }, { url: peer.url, staticToken: SECRETS.outgoing, async: true }),
    carl: posting({ staticToken: SECRETS.carl, host, port: ports.ownHttp }),
    bella: btp({ secret: SECRETS.bella }),
    boris: btp({ secret: SECRETS.boris }),
    dora: btp({ secret: SECRETS.dora, host, port: ports.ownBtp }),
    crowd: { plugin: 'mini-accounts', options: { host, port: ports.miniAccounts } },
    guests: { plugin: 'mini-accounts' },
    spare: { plugin: 'loopback', assetCode: 'EUR' },
    engineered: { settlementEngine: { url: engine.url } },
    doubtful: { plugin: doubtful, balance: { maximum: '1000', settleThreshold: '-50' } },
    right: { relation: 'peer', plugin: right.other.link, chain: 'memory:1' },
  }
}

/** An Open Payments client that is one of the node's wallets. */
async function newClient(node, name) {
  const [{ url }, key] = [await node.wallet(name), newKey()]
  await node.admin.post(`/wallets/${name}/keys`, { jwk: key.jwk })
  const client = { ...key, url, ...byHand({ ...key, url }, node) }
  client.pending = async (wallet, actions = ['create', 'read', 'list']) =>
    (await client.ask(spending(wallet, { debitAmount: usd(10_000) }, actions), { interact: INTERACT })).json
  /** A grant that the owner has approved, with the `reference` that collects its token. */
  client.approved = async (...wish) => {
    const grant = await client.pending(...wish)
    const { body } = await node.admin.post(`/grants/${idOf(grant)}/approve`)
    return { ...grant, reference: referenceIn(body.redirect) }
  }
  client.spendingToken = async (...wish) => {
    const { continue: next, reference } = await client.approved(...wish)
    return (await client.call('POST', next.uri, { token: next.access_token.value, json: reference })).json.access_token
  }
  client.create = async (path, { value: token }, json) => {
    const reply = await client.call('POST', path, { token, json })
    assert.equal(reply.status, 201, reply.text)
    return reply.json
  }
  client.incoming = async (wallet) =>
    client.create('/incoming-payments', await client.token([{ type: 'incoming-payment', actions: ['create'] }]), {
      walletAddress: wallet.url,
      metadata: { note: PRIVATE_NOTE },
    })
  return client
}

/** `database` is one of `useDatabase`'s. Without `hasKeys`, the admin and settlement listeners trust loopback. */
export async function startFullNode(database, surroundings, { hasKeys = true } = {}) {
  const { engine, webhook, world } = surroundings
  const ports = { settlement: engine.connector.port }
  for (const name of PORTS) ports[name] = await freePort()

  const node = await startHost({
    ...database.options,
    ilpAddress: 'test.left',
    backend: 'static',
    backendConfig: { USD: 1, EUR: 0.9 },
    accounts: accountsFor(ports, surroundings),
    routes: [{ targetPrefix: 'test.right', peerId: 'right' }],
    chainProviders: [{ ...chainEntry(world, 'left'), chainType: DEPLOYING_CHAIN }],
    localDelivery: { enabled: true },
    openPayments: { enabled: true, webhooks: { url: webhook.url, secret: SECRETS.webhook } },
    defaultWallet: 'payee',
    publicPort: ports.public,
    explorer: { enabled: true, port: ports.explorer },
    healthPort: ports.health,
    clusterPort: ports.mesh,
    settlementApiPort: ports.settlement,
    ...(hasKeys && { adminApiKey: SECRETS.admin, settlementApiKey: SECRETS.engine }),
  })
  await eventually(async () => (await node.admin.get('/health')).status === 'ok' && engine.accounts.size > 0)

  const wallets = {
    payer: await node.wallet('payer', { funds: 1_000_000, password: SECRETS.password, publicName: 'Payer' }),
    payee: await node.wallet('payee'),
    stranger: await node.wallet('stranger', { funds: 1_000_000, password: SECRETS.otherPassword }),
  }
  const clients = { app: await newClient(node, 'app'), rival: await newClient(node, 'rival') }
  return {
    ...surroundings,
    node,
    admin: node.admin,
    ports: { ...ports, admin: node.admin.port },
    ...wallets,
    ...clients,
  }
}

/** An outgoing payment of the app's from the payer's wallet, once it has ended, with the token that made it. */
export async function payByGrant({ node, app, payer, payee }) {
  const [token, { id }] = [await app.spendingToken(payer), await app.incoming(payee)]
  const json = { walletAddress: payer.url, incomingPayment: id, debitAmount: usd(10), metadata: { note: PRIVATE_NOTE } }
  const payment = await app.create('/outgoing-payments', token, json)
  await ended(node, payment)
  return { token, payment }
}
