import assert from 'node:assert/strict'
import { countUnpaced, Standing, unitsOfAccounts } from '#built/src/kit/standing.js'
import { holdClock } from '../support/turns.js'

function bring(standing, wanted) {
  const spent = Math.min(wanted, standing.allowance)
  for (let packet = 0; packet < spent; packet++) standing.count(1)
  return spent
}

/** One turn, in which each account brings what it wants to and may. Gives what they brought. */
function turn(...wishes) {
  const spent = wishes.map(([standing, wanted]) => bring(standing, wanted))
  wishes.forEach(([standing], index) => standing.endTurn(spent[index]))
  return spent
}

const repeat = (count, step) => Array.from({ length: count }, step)

/** An account that wants so much in each turn, and has just been found to flood beside one that brings a packet. */
function flooding(wanted) {
  const [flood, other] = [new Standing(), new Standing()]
  for (let count = 0; count < 100 && flood.allowance === 512; count++) turn([flood, wanted], [other, 1])
  assert.equal(flood.allowance, 8)
  return { flood, other }
}

describe("An account's standing", () => {
  let clock
  beforeEach(() => void (clock = holdClock()))

  it('allows a burst in every turn while it is alone', () => {
    const alone = new Standing()
    assert.deepEqual(new Set(repeat(1000, () => turn([alone, 8000])[0])), new Set([512]))
  })

  it('is not hurt by bringing up to a quarter more than all the others', () => {
    const [large, first, second] = repeat(3, () => new Standing())
    const turns = repeat(1000, () => turn([large, 500], [first, 200], [second, 200]).join())
    assert.deepEqual(new Set(turns), new Set(['500,200,200']))
  })

  it('falls to a trickle once it is 2,048 units ahead, and that of the others does not', () => {
    const [flood, other] = [new Standing(), new Standing()]
    const turns = repeat(200, () => turn([flood, 8000], [other, 100]))
    // Each burst puts it 512 × 0.8 − 100 further ahead.
    assert.deepEqual(turns, [...Array(7).fill([512, 100]), ...Array(193).fill([8, 100])])
  })

  it('is weighed with the bursts between the batches of the others', () => {
    const [flood, other] = [new Standing(), new Standing()]
    repeat(30, (_, index) => turn([flood, 256], [other, index % 3 === 2 ? 256 : 0]))
    assert.deepEqual([flood.allowance, other.allowance], [64, 512])
  })

  it('is not weighed with what it brought long before another came', () => {
    const [early, late] = [new Standing(), new Standing()]
    repeat(1000, () => turn([early, 256]))
    assert.deepEqual(new Set(repeat(100, () => turn([early, 256], [late, 256]).join())), new Set(['256,256']))
  })

  it('allows a flood that fills no burst a quarter of what the others bring', () => {
    const { flood, other } = flooding(500)
    turn([flood, 500], [other, 200])
    assert.equal(flood.allowance, 50)
  })

  it('makes way for 3 turns a packet, or 16 if it has filled a burst, and at most 256', () => {
    function turnsOfWay(wanted, packets) {
      const { flood, other } = flooding(wanted)
      repeat(300, () => turn([flood, wanted]))
      turn([flood, wanted], [other, packets])
      return repeat(300, () => turn([flood, wanted])[0]).indexOf(Math.min(wanted, 512))
    }
    // The turn in which the packets came is one of them.
    assert.deepEqual([turnsOfWay(500, 2), turnsOfWay(8000, 2), turnsOfWay(8000, 100)], [5, 31, 256])
  })

  it('rests for 4 ms once 8 have passed and the others have brought 64 units', () => {
    function eachMillisecond(othersBring) {
      clock.nowMs = 0
      const { flood, other } = flooding(8000)
      const step = () => (clock.nowMs++, turn([flood, 8000], [other, othersBring]), flood.allowance)
      return repeat(40, step).join('')
    }
    assert.equal(eachMillisecond(100), '8888888000088888888000088888888000088888')
    assert.equal(eachMillisecond(4), '8888888888888880000888888888888888000088')
  })

  it('makes up no turns of way by resting', () => {
    const { flood, other } = flooding(8000)
    clock.nowMs = 8
    turn([flood, 8000], [other, 100])
    assert.deepEqual(new Set(repeat(1000, () => turn([flood, 8000])[0])), new Set([0]))
    clock.nowMs = 12
    assert.equal(repeat(300, () => turn([flood, 8000])[0]).indexOf(512), 256)
  })

  it('is restored when the others have made up 65,536 units', () => {
    const { flood, other } = flooding(8000)
    const turns = repeat(200, () => turn([flood, 8000], [other, 500])[0])
    assert.equal(turns.indexOf(512), Math.ceil(65_536 / (500 - 8 * 0.8)))
  })

  it('counts packets that came past no pacer as those of another account', () => {
    const [flood, before] = [new Standing(), unitsOfAccounts()]
    const spent = repeat(10, () => (countUnpaced(), turn([flood, 8000])[0]))
    assert.equal(spent.at(-1), 8)
    assert.equal(
      unitsOfAccounts() - before,
      spent.reduce((sum, units) => sum + units + 1, 0),
    )
  })
})
