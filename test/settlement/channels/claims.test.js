import assert from 'node:assert/strict'
import { randomUUID } from 'node:crypto'
import { startConnector } from '../../support/connector.js'
import { Disk } from '../../support/disk-store.js'
import { sha256 } from '../../support/packets.js'
import { deferred, eventually } from '../../support/waiting.js'
import { signatureOf, World } from './memory-chain.js'
import { chainEntry } from './peers.js'

const SOUND = {
  payer: 'left',
  payee: 'right',
  token: 'token',
  deposit: 5_000_000n,
  redeemed: 0n,
  disputeSeconds: 86_400,
}

/** A payee whose payers are played by the test. */
async function startPayee({ world = new World(), account, ...options } = {}) {
  const connector = await startConnector({
    accounts: { left: { chain: 'memory:1', ...account }, other: { chain: 'memory:1' } },
    chainProviders: [chainEntry(world, 'right')],
    ...options,
  })
  const tell = (data, from = 'left') =>
    connector[from].send({ destination: 'peer.settle', amount: 0, executionCondition: sha256(Buffer.alloc(32)), data })
  return {
    ...connector,
    world,
    tell,
    balance: async () => (await connector.admin.balances()).left,
    open(changes) {
      const channelId = randomUUID()
      world.channels.set(channelId, { ...SOUND, ...changes })
      return channelId
    },
    claim(channelId, amount, changes, from) {
      const signature = signatureOf(world.channels.get(channelId)?.payer, channelId, amount)
      const claim = { type: 'channel.claim', chainId: 'memory:1', channelId, amount: `${amount}`, signature }
      return tell(Buffer.from(JSON.stringify({ ...claim, ...changes })), from)
    },
  }
}

const summary = ({ outcome, message }) => `${outcome} ${message}`

describe('a claim', () => {
  const REFUSALS = {
    'with a wrong signature': [/F00.*signature/, { claim: { signature: 'forged' } }],
    'for more than was signed': [/F00.*signature/, { claim: { amount: '1000001' } }],
    'on a channel that does not exist': [/T00.*no such channel/, { claim: { channelId: randomUUID() } }],
    'with a malformed channel id': [/F00.*no channel id/, { claim: { channelId: '../x' } }],
    'with a malformed amount': [/F01/, { claim: { amount: '-1' } }],
    'on another chain': [/F00.*settles on memory:1/, { claim: { chainId: 'memory:2' } }],
    'to another payee': [/F00.*pays someone else/, { channel: { payee: 'third' } }],
    'from ourselves': [/F00.*payer is not this account/, { channel: { payer: 'right' } }],
    'from another address than the expected one': [/F00.*payer is not/, { account: { chainAddress: 'third' } }],
    'in another token': [/F00.*another token/, { channel: { token: 'worthless' } }],
    'above the deposit': [/T04/, { channel: { deposit: 999_999n } }],
    'with a short dispute period': [/F00.*dispute period/, { channel: { disputeSeconds: 86_399 } }],
    'on a closing channel': [/F00.*closing/, { channel: { closesAt: 1 } }],
    'on a closed channel': [/F00.*closing/, { channel: { isClosed: true } }],
    'that has been redeemed already': [/F00.*not above/, { channel: { redeemed: 1_000_000n } }],
  }
  for (const [title, [expected, fault]] of Object.entries(REFUSALS)) {
    it(`is refused ${title}`, async () => {
      const { admin, world, open, claim, balance } = await startPayee({ account: fault.account })
      assert.match(summary(await claim(open(fault.channel), 1_000_000, fault.claim)), expected)
      assert.deepEqual([await balance(), (await admin.get('/channels')).channels, world.transactions], ['0', [], []])
    })
  }

  it("is refused with another channel's signature", async () => {
    const { open, claim } = await startPayee()
    assert.match(summary(await claim(open(), 1, { signature: signatureOf('left', open(), 1) })), /F00.*signature/)
  })

  it('is credited only as far as the deposit is confirmed', async () => {
    const { world, open, claim, balance } = await startPayee()
    const id = open()
    world.holdConfirmations()
    world.channels.get(id).deposit *= 2n
    assert.match(summary(await claim(id, 5_000_001)), /T00.*not confirmed/)
    assert.equal((await claim(id, 5_000_000)).outcome, 'fulfilled')
    assert.equal(await balance(), '-500')
  })

  it('credits nothing when stale, replayed or shown by another account', async () => {
    const { admin, open, claim } = await startPayee()
    const id = open()
    await claim(id, 2_000_000)
    for (const amount of [2_000_000, 1_000_000]) {
      const { outcome, data } = await claim(id, amount)
      assert.deepEqual([outcome, JSON.parse(data)], ['F00', { credited: '2000000' }])
    }
    assert.match(summary(await claim(id, 3_000_000, {}, 'other')), /F00.*another account/)
    assert.deepEqual(await admin.balances(), { left: '-200', other: '0' })
  })

  it('is refused under a known id once the contract has been replaced', async () => {
    const disk = new Disk()
    const first = await startPayee(disk.options)
    const id = first.open()
    await first.claim(id, 1_000_000)
    await first.app.shutdown()

    const { world } = first
    const chainProviders = [{ ...chainEntry(world, 'right'), contract: 'new' }]
    const { admin, claim } = await startPayee({ ...disk.options, world, chainProviders })
    assert.match(summary(await claim(id, 2_000_000)), /F00.*has changed/)
    await eventually(async () => assert.match((await admin.get('/alerts')).alerts[0].message, /no longer configured/))
  })

  it("carries what is less than the account's unit", async () => {
    const { open, claim, balance } = await startPayee()
    const id = open()
    await claim(id, 19_999)
    assert.equal(await balance(), '-1')
    await claim(id, 20_000)
    assert.equal(await balance(), '-2')
  })

  it('is checked one at a time for each account', async () => {
    const [world, reached, released] = [new World(), deferred(), deferred()]
    world.interceptors.right = (_, call) => (reached.resolve(), released.promise.then(call))
    const { open, claim } = await startPayee({ world })
    const first = claim(open(), 1)
    await reached.promise
    assert.equal((await claim(open(), 1)).outcome, 'T03')
    released.resolve()
    assert.equal((await first).outcome, 'fulfilled')
  })

  it("is refused on an account's seventeenth channel", async () => {
    const { open, claim } = await startPayee()
    for (let count = 0; count < 16; count++) assert.equal((await claim(open(), 1)).outcome, 'fulfilled')
    assert.match(summary(await claim(open(), 1)), /F00.*too many channels/)
  })
})
