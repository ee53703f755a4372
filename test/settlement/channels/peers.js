import assert from 'node:assert/strict'
import { join } from 'node:path'
import { deserializeIlpPrepare } from 'ilp-packet'
import { startConnector } from '../../support/connector.js'
import { Disk } from '../../support/disk-store.js'
import { FakePlugin } from '../../support/fake-plugin.js'
import { reject } from '../../support/packets.js'
import { eventually } from '../../support/waiting.js'
import { World } from './memory-chain.js'

export const MEMORY_CHAIN = join(import.meta.dirname, 'memory-chain.js')

export const chainEntry = (world, address, settlementOptions) => ({
  chainType: MEMORY_CHAIN,
  chainId: 'memory:1',
  world,
  address,
  settlementOptions: { threshold: '1000000', deposit: '10000000', pollInterval: 20, ...settlementOptions },
})

/** One of two connectors that are linked within this process. It keeps its disk when it is started again. */
export class Side {
  disk = new Disk()
  /** Stands around each settlement message that this side sends. */
  onMessage = (_, pass) => pass()

  constructor(name, world, settlementOptions, assetScale = 2) {
    Object.assign(this, { name, world, settlementOptions, assetScale })
  }

  async start({ account, entry } = {}) {
    const { name, other, assetScale } = this
    const link = new FakePlugin()
    link.respond = (packet) => {
      const pass = async () => other.link?.dataHandler?.(packet) ?? reject('T01')
      const { destination, data } = deserializeIlpPrepare(packet)
      return destination === 'peer.settle' ? this.onMessage(JSON.parse(data).type, pass) : pass()
    }
    this.link = link
    const options = {
      ...this.disk.options,
      ilpAddress: `test.${name}`,
      accounts: {
        user: { assetScale },
        [other.name]: { relation: 'peer', plugin: link, chain: 'memory:1', assetScale, ...account },
      },
      routes: [{ targetPrefix: `test.${other.name}`, peerId: other.name }],
      chainProviders: [{ ...chainEntry(this.world, name, this.settlementOptions), ...entry }],
    }
    const { app, admin, user } = await startConnector(options)
    Object.assign(this, { app, admin, user })
  }

  async restart(changes) {
    await this.app.shutdown()
    await this.start(changes)
  }

  pay = (amount) => this.user.send({ amount, destination: `test.${this.other.name}.user` })
  balance = async () => (await this.admin.balances())[this.other.name]
  settled = async () => (await this.admin.get('/ledger')).assets.USD.settled
}

export function pair(...options) {
  const [left, right] = [new Side('left', ...options), new Side('right', ...options)]
  return [Object.assign(left, { other: right }), Object.assign(right, { other: left })]
}

/** Left pays right. Accounts count in cents, and the token in millionths. */
export async function startPeers(settlementOptions = {}, { world = new World(), assetScale } = {}) {
  const [left, right] = pair(world, settlementOptions, assetScale)
  await Promise.all([left.start(), right.start()])

  const balances = async () => [await left.balance(), await right.balance()]
  return {
    world,
    left,
    right,
    balances,
    send: async (amount) => assert.equal((await left.pay(amount)).outcome, 'fulfilled'),
    owes: (amount) => eventually(async () => assert.deepEqual(await balances(), [`${-amount || 0}`, `${amount}`])),
    channels: async ({ admin }) => (await admin.get('/channels?all=true')).channels,
    /** Waits until left's settlement is held up for this reason, and gives it. */
    failing: (reason) =>
      eventually(async () => {
        const [settlement] = (await left.admin.get('/settlements')).settlements
        assert.match(settlement.reason, reason)
        return settlement
      }),
  }
}
