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
  const command = ({ admin }, line) => runBinary(['channels', ...line.split(' '), '--url', admin.url])
  const printed = async (node, line) => (await command(node, line)).stdout
  const given = async (node, line) => JSON.parse(await printed(node, `${line} --json`))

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

    const { address } = await given(node, 'deploy')
    const terms = await providerFor(chain, { ...entry, programId: address, tokenAddress: chain.mint }).connect()
    assert.equal(terms.contract, address)
  })

  it('are opened, funded, listed and closed from the command line', async () => {
    const options = { threshold: '1000000', deposit: '2000000' }
    const { left, right, owes, closeAndAudit } = await startPeers(await startCluster(), options)
    const { id } = await given(left, 'open peer 4000000')
    assert.match(await printed(left, `deposit ${id} 500000`), /^Deposit +4\.500000 USD$/m)
    assert.match((await command(left, `deposit ${id} ${FUNDS}`)).stderr, /refuses deposit: TooFewTokens/)
    await left.pay(1_000_001)
    await owes(0n)
    assert.match(await printed(right, 'list'), new RegExp(`incoming +open +USD +4.500000 +1.000001 .* ${id}$`, 'm'))

    assert.equal((await given(right, `close ${id}`)).state, 'closed')
    await closeAndAudit(1_000_001n)
  })
})
