import assert from 'node:assert/strict'
import { startConnector } from '../support/connector.js'
import { startProcess } from '../support/processes.js'
import { freePort } from '../support/resources.js'
import { eventually } from '../support/waiting.js'

export const USD = { assetCode: 'USD', assetScale: 2 }

/** Adds what the tests do with wallets to a running connector. */
function withWallets(node, publicPort) {
  const { admin } = node
  const succeeded = ({ status, body }) => (assert.ok(status < 300, `${status} ${JSON.stringify(body)}`), body)
  return Object.assign(node, {
    url: `http://127.0.0.1:${publicPort}`,

    async wallet(name, { funds, ...settings } = {}) {
      const wallet = succeeded(await admin.put(`/wallets/${name}`, { ...USD, ...settings }))
      if (funds !== undefined) succeeded(await admin.post(`/wallets/${name}/deposits`, { amount: String(funds) }))
      return wallet
    },
    balance: async (name) => BigInt((await admin.get(`/wallets/${name}`)).balance),
    pay: async (name, receiver, amount, rest) =>
      (await admin.post(`/wallets/${name}/payments`, { receiver, amount: String(amount), ...rest })).body,

    /** Each asset sums to zero, and each pool holds exactly what its wallets do. */
    async checkBooks() {
      for (const { total } of Object.values((await admin.get('/ledger')).assets)) assert.equal(total, '0')
      const held = {}
      for (const wallet of (await admin.get('/wallets?limit=1000')).wallets) {
        const pool = `wallets~${wallet.assetCode}~${wallet.assetScale}`
        held[pool] = (held[pool] ?? 0n) + BigInt(wallet.balance) + BigInt(wallet.reserved)
      }
      const { accounts } = await admin.get('/balance')
      for (const [pool, total] of Object.entries(held)) assert.equal(-BigInt(accounts[pool].balance), total, pool)
    },
  })
}

const hosting = (publicPort) => ({ publicPort, publicHost: '127.0.0.1', allowPrivateUrls: true })

/** A connector with a public listener, in this process. */
export async function startHost(options = {}) {
  const publicPort = options.publicPort ?? (await freePort())
  return withWallets(await startConnector({ accounts: {}, ...hosting(publicPort), ...options }), publicPort)
}

/** The same as the built binary. `restart` kills it and starts it again on the same ports. */
export async function startHostProcess(options = {}) {
  const settings = { ...hosting(options.publicPort ?? (await freePort())), adminApiPort: await freePort(), ...options }
  const node = withWallets(await startProcess(settings), settings.publicPort)
  await eventually(async () => (await node.admin.request('GET', '/health')).status === 200)
  node.restart = async (signal) => {
    await node.kill(signal)
    return startHostProcess(settings)
  }
  return node
}

/** `test.left` and `test.right`, peered over BTP. `link` goes into the account that each keeps for the other. */
export async function startPair({ start = startHost, left = {}, right = {}, link = {} } = {}) {
  const port = await freePort()
  const side = (own, other, options, { link: ownLink, ...settings }) => ({
    ilpAddress: `test.${own}`,
    accounts: { [other]: { relation: 'peer', plugin: 'btp', ...USD, options, ...link, ...ownLink } },
    routes: [{ targetPrefix: `test.${other}`, peerId: other }],
    ...settings,
  })
  const pair = await Promise.all([
    start(side('left', 'right', { server: `btp+ws://:pair-secret@127.0.0.1:${port}` }, left)),
    start(side('right', 'left', { listener: { port, host: '127.0.0.1', secret: 'pair-secret' } }, right)),
  ])
  await eventually(async () => (await pair[0].admin.get('/accounts')).accounts.right.connected)
  return pair
}
