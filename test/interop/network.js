import assert from 'node:assert/strict'
import { deserializeIlpPrepare } from 'ilp-packet'
import { btpLink, btpPeer } from '../support/btp.js'
import { prepare, read, reject, sha256 } from '../support/packets.js'
import { REFERENCE, startProcess, SWITCHYARD } from '../support/processes.js'
import { eventually } from '../support/waiting.js'

/** ilp-connector keeps a balance only for an account with limits, so every account has them unless it says otherwise. */
export const USD_CHILD = { relation: 'child', assetCode: 'USD', assetScale: 2, balance: { maximum: '1000000000' } }

/** A real BTP client that records what it is forwarded, and whose nth packet is the same bytes on every network. */
function recordingPeer(id, options) {
  const peer = btpPeer(options)
  let sentCount = 0
  peer.received = []
  peer.nextPacket = (fields) => prepare({ data: sha256(`${id} ${sentCount++}`), ...fields })
  peer.send = async (packet) => read(await peer.sendData(Buffer.isBuffer(packet) ? packet : peer.nextPacket(packet)))
  peer.deregisterDataHandler()
  peer.registerDataHandler(async (packet) => {
    const fields = deserializeIlpPrepare(packet)
    if (fields.destination.startsWith('peer.')) return reject('F00')
    peer.received.push(fields)
    return peer.respond(packet)
  })
  return peer
}

/** The options of a BTP account that the connector listens for, and the peer at its other end. */
export async function btpAccount(id, { options, ...account } = {}) {
  const { listening, dialling } = await btpLink()
  return {
    account: { ...USD_CHILD, plugin: 'ilp-plugin-btp', options: { ...listening, ...options }, ...account },
    peer: recordingPeer(id, dialling),
  }
}

/** Starts a connector process with a connected peer for each of `peers`. Any `accounts` are passed as they are. */
export async function startNetwork(program, { peers = { alice: {}, bob: {} }, accounts = {}, ...options } = {}) {
  const network = { program }
  const allAccounts = { ...accounts }
  for (const [id, overrides] of Object.entries(peers)) {
    const { account, peer } = await btpAccount(id, overrides)
    allAccounts[id] = account
    network[id] = peer
  }

  network.process = await startProcess({ ...options, accounts: allAccounts }, { program })
  network.admin = network.process.admin
  await Promise.all(Object.keys(peers).map((id) => network[id].connect()))
  await eventually(async () => Object.values((await network.admin.get('/status')).connected).every(Boolean))
  return network
}

/** Waits for all before it fails, so that nothing is started after the test's clean-up. */
export async function allFinished(promises) {
  await Promise.allSettled(promises)
  return Promise.all(promises)
}

/** Runs the scenario through each connector, and gives what it returned. `options` may be a function that makes them. */
export async function onBoth(options, scenario) {
  const run = async (program) =>
    scenario(await startNetwork(program, typeof options === 'function' ? await options(program) : options))
  const [reference, switchyard] = await allFinished([run(REFERENCE), run(SWITCHYARD)])
  return { reference, switchyard }
}

const ISO_TIME = /\d{4}-\d\d-\d\dT[\d:.]+Z/g
const comparable = (observed) => JSON.parse(JSON.stringify(observed).replace(ISO_TIME, 'TIME'))

/** Asserts that the scenario sees the same through both connectors, times apart, and that it is what is expected. */
export async function assertBoth(options, scenario, expected) {
  const { reference, switchyard } = await onBoth(options, scenario)
  assert.deepEqual(comparable(switchyard), comparable(reference))
  assert.deepEqual(comparable(switchyard), comparable(expected))
}

/** A Reject from the connector itself, as `send` gives it. */
export function refusal(code, message, data = Buffer.alloc(0)) {
  return { outcome: code, code, message, triggeredBy: 'test.connector', data }
}

export const outcomeOf = async (peer, packet) => (await peer.send(packet)).outcome
export const amountsAt = (peer) => peer.received.map(({ amount }) => amount)

/** Sends the amounts one after the other. Gives `fulfilled`, or the whole Reject, for each. */
export async function sendEach(peer, amounts, fields) {
  const replies = []
  for (const amount of amounts) {
    const reply = await peer.send({ amount, ...fields })
    replies.push(reply.outcome === 'fulfilled' ? 'fulfilled' : reply)
  }
  return replies
}
