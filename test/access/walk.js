import assert from 'node:assert/strict'
import { useDatabase } from '../support/databases.js'
import { PRIVATE_NOTE, SECRETS } from '../support/full-node.js'
import { postponeCleanUps } from '../support/resources.js'
import { startScene, stateOf } from './scene.js'

/** Not even the right credential gets these back. */
const NEVER_SHOWN = [...Object.values(SECRETS), 'scrypt$']
/** Something of each kind of thing that the scene holds: a note, an address, an account, a balance, a STREAM secret. */
const NOT_FOR_STRANGERS = [...NEVER_SHOWN, PRIVATE_NOTE, 'test.left', 'doubtful', '"balance"', 'sharedSecret']

const found = (words, reply) => words.filter((word) => (reply.text + JSON.stringify(reply.headers)).includes(word))

async function checkRow(scene, route, makeRow) {
  const { right, finish, isOpen, hasNoCredential, none = [], wrong = [], others = [], ...row } = await makeRow(scene)
  const isComplete = others.length > 0 && (hasNoCredential || (none.length > 0 && wrong.length > 0))
  assert.ok(isOpen || isComplete, "a row needs attempts with no, wrong and another party's credentials")

  const before = await stateOf(scene)
  for (const { name, attempt, status } of [...none, ...wrong, ...others]) {
    const reply = await attempt()
    assert.equal(reply.status, status, `${name}: ${reply.status} ${reply.text}`)
    assert.deepEqual(found(NOT_FOR_STRANGERS, reply), [], `${name} is told too much`)
  }
  assert.deepEqual(await stateOf(scene), before, 'a refused request has changed something')

  const reply = await right()
  assert.ok(reply.status >= 200 && reply.status < 400, `the right credential: ${reply.status} ${reply.text}`)
  const hidden = isOpen ? NOT_FOR_STRANGERS.filter((word) => word !== row.shows) : NEVER_SHOWN
  assert.deepEqual(found(hidden, reply), [])
  await finish?.(scene, reply)

  // Otherwise the comparison above could not have noticed what this route does.
  const writes = row.leavesTrace ?? (!isOpen && !route.startsWith('GET ') && !row.isTraceless)
  if (writes) assert.notDeepEqual(await stateOf(scene), before, 'the right credential has changed nothing')
  else if (isOpen) assert.deepEqual(await stateOf(scene), before, 'an open route has changed something')
}

/** Starts a scene for the enclosing `describe`, and makes a test of each row of the table. */
export function walk(table, { only = () => true, ...options }) {
  const scene = {}
  let stop
  // Hooks run in order, and the node has to stop before its database.
  after(() => stop?.())
  const newDatabase = useDatabase('redis')
  before(async () => {
    Object.assign(scene, await startScene(newDatabase(), options))
    scene.appToken = (await scene.app.spendingToken(scene.payer)).value
    stop = postponeCleanUps()
  })

  for (const [listener, rows] of Object.entries(table))
    for (const [route, row] of Object.entries(rows))
      if (only(listener, route)) it(`${listener}: ${route}`, () => checkRow(scene, route, row))
  return scene
}
