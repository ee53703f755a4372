// A host with two wallets, and what clients of each standing do there.
import assert from 'node:assert/strict'
import { byHand, idOf, newKey, QUOTES, spending, startBareScene } from '../open-payments/auth/helpers.js'
import { usd } from '../open-payments/support.js'
import { Disk } from '../support/disk-store.js'
import { census, tally } from './support.js'

export const TOO_FAST = '429 too_fast'
const POLLING = { interact: { start: ['redirect'] } }
const CREATING = [{ type: 'incoming-payment', actions: ['create'] }, ...QUOTES]
export const UNTHROTTLED = { anonymousRate: { perClient: 1e6, total: 1e6 } }

export const outcomes = (answers) => tally(answers.map(({ outcome }) => outcome))

export async function start(openPayments, options) {
  const disk = new Disk()
  const scene = await startBareScene({ ...disk.options, publicAuthTimeout: 60_000, openPayments, ...options })
  const { host, alice, bob } = scene

  /** What a client does with a token. */
  const acting = (hand, { value: token }) => ({
    incoming: (fields) =>
      hand.call('POST', '/incoming-payments', { token, json: { walletAddress: bob.url, ...fields } }),
    quote: (receiver) =>
      hand.call('POST', '/quotes', {
        token,
        json: { method: 'ilp', walletAddress: alice.url, receiver, debitAmount: usd(1) },
      }),
    pay: (json) => hand.call('POST', '/outgoing-payments', { token, json: { walletAddress: alice.url, ...json } }),
    isAlive: async () => (await hand.probe({ value: token })) === 404,
  })
  async function enter(key = newKey()) {
    const hand = byHand(key, host)
    return acting(hand, await hand.token(CREATING))
  }
  /** Has alice approve the grant that the client has asked for. */
  async function collect(key, pending) {
    assert.equal((await host.admin.post(`/grants/${idOf(pending)}/approve`)).status, 200)
    const [hand, { uri, access_token: continuation }] = [byHand(key, host), pending.continue]
    return acting(hand, (await hand.call('POST', uri, { token: continuation.value })).json.access_token)
  }
  const askOwner = (key) => byHand(key, host).ask([...spending(alice), ...CREATING], POLLING)
  const approved = async (key) => collect(key, (await askOwner(key)).json)
  return { ...scene, disk, enter, askOwner, collect, approved, census: () => census(disk.data) }
}
