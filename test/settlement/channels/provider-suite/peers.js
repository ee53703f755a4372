import assert from 'node:assert/strict'
import { btpLink, btpPeer } from '../../../support/btp.js'
import { sha256 } from '../../../support/packets.js'
import { startProcess } from '../../../support/processes.js'
import { freePort, temporaryFolder } from '../../../support/resources.js'
import { eventually } from '../../../support/waiting.js'
import { DISPUTE_SECONDS, FUNDS, scaleOf } from './parties.js'
import { linkProxy, rpcProxy, URL_SECRET } from './proxies.js'

/** What the loopback plugin fulfils. */
const executionCondition = sha256(Buffer.alloc(32))

export const soon = (check) => eventually(check, 30_000)

/** One connector of the built binary, with a user who sends, a shop that receives, and the account `peer`. */
async function startSide(chain, [name, otherName], peer, settlementOptions) {
  const [key, rpc, userLink] = await Promise.all([chain.fundKey(FUNDS), rpcProxy(chain), btpLink()])
  const entry = await chain.entry(key, { rpcUrl: rpc.url })
  const asset = { assetCode: 'USD', assetScale: scaleOf(chain) }
  const options = {
    ilpAddress: `test.${name}`,
    logLevel: 'debug',
    explorer: { enabled: true },
    adminApiPort: await freePort(),
    storePath: temporaryFolder(),
    accounts: {
      user: { relation: 'child', ...asset, plugin: 'btp', options: userLink.listening },
      shop: { relation: 'child', ...asset, plugin: 'loopback' },
      peer: { relation: 'peer', ...asset, plugin: 'btp', chain: entry.chainId, ...peer },
    },
    routes: [{ targetPrefix: `test.${otherName}`, peerId: 'peer' }],
    chainProviders: [
      {
        ...entry,
        settlementOptions: { pollInterval: 100, settlementTimeoutSecs: DISPUTE_SECONDS, ...settlementOptions },
      },
    ],
  }

  const lives = [await startProcess(options)]
  const { admin } = lives[0]
  let user
  const side = {
    key,
    rpc,
    admin,
    kill: () => lives.at(-1).kill(),
    async restart() {
      // This throws if it is in the middle of dialling again.
      await user.disconnect().catch(() => undefined)
      lives.push(await startProcess(options))
      await side.join()
    },
    /** Connects the user, and waits until packets can flow. */
    async join() {
      user = btpPeer(userLink.dialling)
      await user.connect()
      await soon(async () => (await admin.get('/health')).status === 'ok')
    },
    send: async (amount) =>
      (await user.send({ amount, destination: `test.${otherName}.shop`, executionCondition, expiresInMs: 30_000 }))
        .outcome,
    async pay(amount) {
      await soon(async () => (await admin.get('/accounts')).accounts.peer.connected)
      assert.equal(await side.send(amount), 'fulfilled')
    },
    gain: async () => (await chain.tokenBalance(key.address)) - FUNDS,
    channels: async () => (await admin.get('/channels?all=true')).channels,
    async assertKeptSecrets() {
      const paths = ['/channels?all=true', '/health', '/status', '/accounts', '/alerts', '/settlements', '/config']
      const replies = await Promise.all(paths.map((path) => admin.request('GET', path)))
      const said = JSON.stringify(replies) + lives.map(({ stdout, stderr }) => stdout + stderr).join()
      assert.ok(said.includes(key.address), 'the search covers what the chain provider says')
      for (const secret of [key.secret, URL_SECRET]) assert.ok(!said.includes(secret))
    },
  }
  return side
}

/** Two connectors that settle with each other. Their accounts count in the token's own units. */
export async function startPeers(chain, settlementOptions, peer = {}) {
  const { port, listening } = await btpLink('secret')
  const link = await linkProxy(port)
  const dialling = { server: `btp+ws://:secret@127.0.0.1:${link.port}`, reconnectInterval: 50 }
  const [left, right] = await Promise.all([
    startSide(chain, ['left', 'right'], { ...peer, options: dialling }, settlementOptions),
    startSide(chain, ['right', 'left'], { ...peer, options: listening }, settlementOptions),
  ])
  const both = (read) => Promise.all([left, right].map(read))
  await both((side) => side.join())

  /** What left owes, once both books say the same and no settlement is under way. */
  const agreedDebt = () =>
    soon(async () => {
      const [payable, receivable] = await both(async ({ admin }) => BigInt((await admin.balances()).peer))
      assert.deepEqual(await both(async ({ admin }) => (await admin.get('/settlements')).settlements), [[], []])
      assert.equal(-payable, receivable)
      return receivable
    })
  const allClosed = () =>
    both((side) => soon(async () => (await side.channels()).every(({ state }) => state === 'closed')))

  return {
    left,
    right,
    link,
    both,
    agreedDebt,
    allClosed,
    owes: (amount) => soon(async () => assert.equal(await agreedDebt(), amount)),

    /** Closes what is open, and checks the chain against both books, given what left has sent on balance. */
    async closeAndAudit(sent) {
      for (const { id, state } of await left.channels())
        if (state === 'open') assert.equal((await left.admin.post(`/channels/${id}/close`)).status, 200)
      await allClosed()
      const settled = sent - (await agreedDebt())
      assert.deepEqual(await both((side) => side.gain()), [-settled, settled])
      const books = await both(async ({ admin }) => (await admin.get('/ledger')).assets.USD)
      assert.deepEqual(
        books.map((totals) => [BigInt(totals.settled), totals.total]),
        [
          [settled, '0'],
          [-settled, '0'],
        ],
      )
      await both((side) => side.assertKeptSecrets())
    },
  }
}
