import assert from 'node:assert/strict'
import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { FUNDS, providerFor } from '../../settlement/channels/provider-suite/parties.js'
import { soon, startPeers } from '../../settlement/channels/provider-suite/peers.js'
import { runBinary, startProcess } from '../../support/processes.js'
import { freePort, temporaryFolder } from '../../support/resources.js'
import { startCluster } from './cluster.js'

const MAINNET_GENESIS_HASH = '5eykt4UsFv8P8NJdTREpY1vzqKqZKvdpKuc147dw2N9d'

describe('Solana channels for an operator', function () {
  this.timeout(120_000)

  it("are deployed from an entry that has only a cluster, a URL and a keypair's file", async () => {
    const chain = await startCluster({ genesisHash: MAINNET_GENESIS_HASH })
    const keyId = join(temporaryFolder(), 'keypair.json')
    writeFileSync(keyId, `[${(await chain.fundKey(FUNDS)).secret}]\n`)
    const entry = { chainType: 'solana', chainId: 'solana:mainnet', rpcUrl: chain.rpcUrl, keyId }
    const node = await startProcess({
      ilpAddress: 'test.operator',
      adminApiPort: await freePort(),
      storePath: temporaryFolder(),
      accounts: {},
      chainProviders: [entry],
    })
    await soon(async () => assert.match((await node.admin.get('/channels')).chains[0].problem, /programId is not set/))

    const { address } = (await node.admin.post('/channels/deploy')).body
    const terms = await providerFor(chain, { ...entry, programId: address, tokenAddress: chain.mint }).connect()
    assert.equal(terms.contract, address)
  })

  it('are opened, funded and closed by their ids', async () => {
    const options = { threshold: '1000000', deposit: '2000000' }
    const { left, right, owes, closeAndAudit } = await startPeers(await startCluster(), options)
    const { id } = (await left.admin.post('/channels', { accountId: 'peer', deposit: '4000000' })).body
    const { stdout } = await runBinary(['channels', 'deposit', id, '500000', '--url', left.admin.url])
    assert.match(stdout, /^Deposit +4\.500000 USD$/m)
    const refusal = await left.admin.post(`/channels/${id}/deposit`, { amount: String(FUNDS) })
    assert.match(JSON.stringify(refusal.body), /refuses deposit: TooFewTokens/)
    await left.pay(1_000_001)
    await owes(0n)

    const { state, deposit, claimed } = (await right.admin.post(`/channels/${id}/close`)).body
    assert.deepEqual([state, deposit, claimed], ['closed', '4500000', '1000001'])
    await closeAndAudit(1_000_001n)
  })
})
