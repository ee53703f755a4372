import assert from 'node:assert/strict'
import { fulfill, prepare, reject } from '../support/packets.js'
import { Witness } from './witness.js'

/** alice ─► west ─► east ─► bob, or a wallet at east. */
function watch() {
  const witness = new Witness((name) => ['alice', 'bob'].includes(name))
  const channels = { alice: {}, west: {}, east: {} }
  let connections = { areOpen: true }
  return {
    cut() {
      connections.areOpen = false
      connections = { areOpen: true }
    },
    losses: () => witness.takeLosses().map(({ sender, isCertain }) => `${sender} ${isCertain ? 'lost' : 'in doubt'}`),

    /** Sends a packet along the path. Gives the function that takes its Fulfill back over so many links. */
    send(path, fields) {
      const packet = prepare({ destination: `test.east.${path.includes('bob') ? 'bob' : 'wallets~USD~2'}`, ...fields })
      const passages = path.slice(1).map((receiver, index) => witness.sawPrepare(path[index], receiver, packet))
      return (links, reply = fulfill(packet)) => {
        if (path.includes('bob') && reply.equals(fulfill(packet))) witness.sawClientBook('bob', packet)
        const own = connections
        for (const passage of passages.toReversed().slice(0, links))
          witness.sawReply(passage, reply, channels[passage.sender], () => own.areOpen)
        if (links === passages.length && path[0] === 'alice') witness.sawClientBook('alice', packet)
      }
    },
  }
}

const WHOLE_WAY = ['alice', 'west', 'east', 'bob']

describe("the soak's witness", () => {
  it('excuses nothing for a packet that is fulfilled, rejected, or answered by nobody', () => {
    const { send, losses } = watch()
    send(WHOLE_WAY)(3)
    send(WHOLE_WAY)(1, reject())
    send(WHOLE_WAY)
    assert.deepEqual(losses(), [])
  })

  it('knows of a loss when a Fulfill never gets onto the link', () => {
    const { send, losses } = watch()
    send(WHOLE_WAY)(0)
    assert.deepEqual(losses(), ['east lost'])
    assert.deepEqual(losses(), [])
  })

  it('doubts both links of a connector that was given a Fulfill and did not pass it on', () => {
    const { send, cut, losses } = watch()
    send(WHOLE_WAY)(2)
    cut()
    assert.deepEqual(losses(), ['alice in doubt', 'west in doubt'])
  })

  it('knows of a loss when a Fulfill comes after the expiry', () => {
    const { send, losses } = watch()
    send(['west', 'east'], { expiresInMs: -1 })(1)
    assert.deepEqual(losses(), ['west lost'])
  })

  it("doubts a wallet's packet only if the link broke before its connector passed on a later Fulfill", () => {
    const { send, cut, losses } = watch()
    send(['west', 'east'])(1)
    send(WHOLE_WAY)(3)
    cut()
    send(['west', 'east'])(1)
    assert.deepEqual(losses(), [])

    send(['west', 'east'])(1)
    cut()
    send(WHOLE_WAY)(3)
    assert.deepEqual(losses(), ['west in doubt'])
  })

  it('doubts an unanswered packet for a wallet', () => {
    const { send, losses } = watch()
    send(['west', 'east'])
    assert.deepEqual(losses(), ['west in doubt'])
  })
})
