// Connectors in a row in this process, with links that a test can meddle with.
import assert from 'node:assert/strict'
import { deserializeIlpPrepare } from 'ilp-packet'
import { cleanUp } from '../support/resources.js'
import { startHost, USD } from '../wallets/support.js'
import { ended, newClient, serving } from './support.js'

export const MXN = { assetCode: 'MXN', assetScale: 2 }
export const pesosAt = (rate) => ({ backend: 'static', backendConfig: { USD: 1, MXN: rate } })

/** Moves the clock forward for the rest of the test, and lets it run on. */
export function skipTime(byMs) {
  const { now } = Date
  Date.now = () => now() + byMs
  cleanUp(() => (Date.now = now))
}

/** Checks that the SDK's call is refused, and gives the error. */
export async function refused(call, status, description = /./) {
  const error = await call.then(
    (result) => assert.fail(`it was not refused: ${JSON.stringify(result)}`),
    (thrown) => thrown,
  )
  assert.equal(error.status, status, error.description ?? error.message)
  assert.match(error.description, description)
  return error
}

/** One more node than there are links. A link's `carry` gets each forward packet, and the function that passes it on. */
export async function startChain(nodeOptions, linkOptions) {
  const nodes = await Promise.all(
    nodeOptions.map((options, index) => {
      const [back, ahead] = [linkOptions[index - 1], linkOptions[index]]
      const peer = (link) => ({ relation: 'peer', ...link })
      return startHost({
        ilpAddress: `test.node${index}`,
        accounts: { ...(back && { back: peer(back) }), ...(ahead && { ahead: peer(ahead) }) },
        routes: ahead ? [{ targetPrefix: `test.node${linkOptions.length}`, peerId: 'ahead' }] : [],
        ...options,
      })
    }),
  )
  const links = linkOptions.map((_, index) => {
    const link = { carry: (_prepare, pass) => pass() }
    nodes[index].ahead.respond = (packet) =>
      link.carry(deserializeIlpPrepare(packet), () => nodes[index + 1].back.dataHandler(packet))
    return link
  })
  return { nodes, links }
}

/** alice on the first node, with a client that may spend for her, and bob on the last. */
export async function startPayer({ left, right, between = [], links = [{}], funds = 10_000, limits, ...assets } = {}) {
  const chain = await startChain([left ?? serving(), ...between, right ?? serving()], links)
  const [sender, receiver] = [chain.nodes[0], chain.nodes.at(-1)]
  const [alice, bob, app] = await Promise.all([
    sender.wallet('alice', { ...(assets.alice ?? USD), funds }),
    receiver.wallet('bob', assets.bob),
    newClient(sender),
  ])
  const token = await app.approved(sender, alice.url, limits)
  const create = (fields) => app.pay(alice.url, token, fields)

  return {
    ...chain,
    link: chain.links[0],
    sender,
    receiver,
    alice,
    bob,
    app,
    token,
    create,
    incoming: (fields) => app.incoming(bob.url, fields),
    quote: (incoming, fields) => app.quote(alice.url, incoming.id, fields),
    pay: async (fields) => ended(sender, await create(fields)),
    read: ({ id }) => app.sdk.outgoingPayment.get({ url: id, accessToken: token.value }),
    spent: async () => app.sdk.outgoingPayment.getGrantSpentAmounts(await app.at(alice.url, token)),

    /** What alice has lost and bob has gained, once nothing is reserved and every node's books are sound. */
    async moved() {
      const { balance, reserved } = await sender.admin.get('/wallets/alice')
      assert.equal(reserved, '0')
      await Promise.all(chain.nodes.map((node) => node.checkBooks()))
      return [BigInt(funds) - BigInt(balance), await receiver.balance('bob')]
    },
  }
}

/** The address and secret in an incoming payment's `methods`. */
export const streamOf = ({ methods: [{ ilpAddress, sharedSecret }] }) => ({
  address: ilpAddress,
  sharedSecret: Buffer.from(sharedSecret, 'base64url'),
})
