import assert from 'node:assert/strict'
import { startAnvil } from '../../plugins/evm/anvil.js'
import { startMina } from '../../plugins/mina/local-chain.js'
import { startCluster } from '../../plugins/solana/cluster.js'
import { btpLink, btpPeer } from '../../support/btp.js'
import { sha256 } from '../../support/packets.js'
import { startProcess } from '../../support/processes.js'
import { temporaryFolder } from '../../support/resources.js'
import { eventually } from '../../support/waiting.js'
import { DISPUTE_SECONDS, FUNDS, scaleOf } from './provider-suite/parties.js'

const SETTLING = { threshold: '1000', deposit: '100000', pollInterval: 100, settlementTimeoutSecs: DISPUTE_SECONDS }
/** What the loopback plugin fulfils. */
const executionCondition = sha256(Buffer.alloc(32))

/** For each peer, a connector has a user who sends and a shop that receives, both in that peer's asset. */
async function startNode(name, peers) {
  const [accounts, routes, chainProviders, keys, userLinks] = [{}, [], [], {}, {}]
  for (const { id, chain, assetCode, options } of peers) {
    keys[id] = await chain.fundKey(FUNDS)
    userLinks[id] = await btpLink()
    const entry = await chain.entry(keys[id])
    const asset = { assetCode, assetScale: scaleOf(chain) }
    chainProviders.push({ ...entry, settlementOptions: SETTLING })
    routes.push({ targetPrefix: `test.${id}`, peerId: id })
    accounts[id] = { relation: 'peer', ...asset, plugin: 'btp', options, chain: entry.chainId }
    accounts[`user-${id}`] = { relation: 'child', ...asset, plugin: 'btp', options: userLinks[id].listening }
    accounts[`shop-${id}`] = { relation: 'child', ...asset, plugin: 'loopback' }
  }
  const settings = { ilpAddress: `test.${name}`, storePath: temporaryFolder(), accounts, routes, chainProviders }
  const { admin } = await startProcess(settings)

  return {
    admin,
    keys,
    async pay(id, amount) {
      const user = btpPeer(userLinks[id].dialling)
      await user.connect()
      await eventually(async () => (await admin.get('/accounts')).accounts[id].connected)
      const { outcome } = await user.send({ amount, destination: `test.${id}.shop-${name}`, executionCondition })
      assert.equal(outcome, 'fulfilled')
      await eventually(async () => assert.equal((await admin.balances())[id], '0'))
    },
    channels: async () => (await admin.get('/channels?all=true')).channels,
  }
}

describe('one connector with peers on three chains', () => {
  it('pays and is paid on all of them at once', async function () {
    this.timeout(180_000)
    const peers = await Promise.all(
      [
        ['evm', startAnvil, 'USD', 7000n, 2000n],
        ['solana', startCluster, 'EUR', 3000n, 8000n],
        ['mina', startMina, 'MINA', 9000n, 1500n],
      ].map(async ([id, start, assetCode, paid, received]) => {
        const { listening, dialling } = await btpLink('secret')
        return { id, chain: await start(), assetCode, paid, received, options: listening, dialling }
      }),
    )
    const [hub, ...nodes] = await Promise.all([
      startNode('hub', peers),
      ...peers.map((peer) => startNode(peer.id, [{ ...peer, id: 'hub', options: peer.dialling }])),
    ])

    await Promise.all(
      peers.map(async ({ id, paid, received }, index) => {
        await hub.pay(id, paid)
        await nodes[index].pay('hub', received)
      }),
    )
    const channels = await hub.channels()
    assert.equal(channels.length, 6)
    const closings = await Promise.all(channels.map(({ id }) => hub.admin.post(`/channels/${id}/close`)))
    assert.deepEqual(new Set(closings.map(({ status }) => status)), new Set([200]))
    for (const node of [hub, ...nodes])
      await eventually(async () => (await node.channels()).every(({ state }) => state === 'closed'))

    const { assets } = await hub.admin.get('/ledger')
    for (const [index, { id, chain, assetCode, paid, received }] of peers.entries()) {
      const keys = [hub.keys[id], nodes[index].keys.hub]
      const holdings = await Promise.all(keys.map(({ address }) => chain.tokenBalance(address)))
      assert.deepEqual(holdings, [FUNDS - paid + received, FUNDS + paid - received], id)
      assert.deepEqual([assets[assetCode].settled, assets[assetCode].total], [`${paid - received}`, '0'], id)
    }
  })
})
