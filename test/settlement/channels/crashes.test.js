import assert from 'node:assert/strict'
import { seededRandom } from '../../support/random.js'
import { eventually } from '../../support/waiting.js'
import { World } from './memory-chain.js'
import { pair } from './peers.js'

const SEEDS = process.env.SEED ? process.env.SEED.split(',').map(Number) : [1, 2, 3]
const ROUNDS = 10
const TOKENS_IN_CENT = 10_000n

/**
 * Starts the side so that it dies just before or after its `fuse`th write, transaction or message from now. The next
 * start finds the disk as it was then, and nothing that the dead connector still does reaches the chain or the peer.
 */
async function startMortal(side) {
  const disk = (await side.life?.remains) ?? side.disk
  const life = { fuse: Infinity, isOver: false }
  const tick = () => {
    if (--life.fuse === 0 && !life.isOver) Object.assign(life, { isOver: true, remains: disk.copy() })
  }
  const step = async (call) => {
    tick()
    const result = await call()
    tick()
    return result
  }
  const whileAlive = async ({ isOver }, call) => (isOver ? Promise.reject(new Error('the process is dead')) : call())

  const write = disk.write.bind(disk)
  disk.write = (...given) => step(async () => (await life.remains, write(...given)))
  side.world.interceptors[side.name] = (name, call) =>
    name === 'read' ? whileAlive(life, call) : step(() => whileAlive(life, call))
  side.onMessage = (_, pass) =>
    step(async () => {
      const listener = side.other.life
      const reply = await whileAlive(life, () => whileAlive(listener, pass))
      return whileAlive(listener, () => reply)
    })
  Object.assign(side, { disk, life })
  await side.start()
}

describe('two channel engines that crash at any step', () => {
  for (const seed of SEEDS) {
    it(`end with both books equal to the chain, with seed ${seed}`, async () => {
      const [random, world] = [seededRandom(seed), new World()]
      const sides = pair(world, { deposit: '4000000', pollInterval: 10, maxOpeningsPerDay: 1000 })
      const [left, right] = sides
      for (const side of sides) await startMortal(side)
      const channelsOf = async ({ admin }) => (await admin.get('/channels')).channels
      let crashes = 0

      async function isAtRest() {
        for (const side of sides.filter(({ life }) => life.isOver)) {
          crashes++
          await side.app.shutdown()
          await startMortal(side)
        }
        for (const side of sides) {
          if ((await channelsOf(side)).some(({ state }) => state === 'closing')) return false
          if ((await side.admin.get('/settlements')).settlements.length > 0) return false
          if (BigInt(await side.balance()) <= -100n) return false
        }
        return sides.every(({ life }) => !life.isOver)
      }

      for (let round = 0; round < ROUNDS; round++) {
        // No crash during the packet: that may lose its amount, as ILP allows, and would hide a settlement's fault.
        const [payer, victim] = [random.pick([left, left, right]), random.pick(sides)]
        const [amount, fuse, isClosing] = [random.between(200, 400), random.between(1, 14), random.next() < 0.3]
        for (const { life } of sides) life.fuse = Infinity
        assert.equal((await payer.pay(amount)).outcome, 'fulfilled')
        victim.life.fuse = victim === payer ? fuse : Math.ceil(fuse / 4)
        await eventually(isAtRest)

        const [channel] = await channelsOf(victim)
        if (isClosing) await victim.other.admin.post(`/channels/${channel.id}/close`)
        await eventually(isAtRest)
        for (const { life } of sides) life.fuse = Infinity
        await eventually(isAtRest)
        assert.equal(BigInt(await left.settled()), -BigInt(await right.settled()), `after round ${round}`)
        assert.deepEqual([await left.balance(), await right.balance()], ['0', '0'], `after round ${round}`)
      }

      const booked = BigInt(await left.settled())
      for (const { id } of await channelsOf(left)) await left.admin.post(`/channels/${id}/close`)
      await eventually(async () => (await channelsOf(left)).length + (await channelsOf(right)).length === 0)
      assert.deepEqual([await left.settled(), await right.settled()], [`${booked}`, `${-booked}`])
      assert.deepEqual(world.balances, {
        left: 1_000_000_000n - booked * TOKENS_IN_CENT,
        right: 1_000_000_000n + booked * TOKENS_IN_CENT,
      })
      assert.ok(crashes >= 3, `only ${crashes} crashes`)
    })
  }
})
