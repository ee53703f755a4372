import assert from 'node:assert/strict'
import { card, expectRows, overflowOf, startBinary, useChromium } from '../../explorer/browser.js'
import { FUNDS, providerFor } from '../../settlement/channels/provider-suite/parties.js'
import { soon, startPeers } from '../../settlement/channels/provider-suite/peers.js'
import { startConnector } from '../../support/connector.js'
import { runBinary } from '../../support/processes.js'
import { startAnvil } from './anvil.js'

const OPTIONS = { threshold: '1000000' }

async function channels({ admin }, ...parameters) {
  const { code, stdout, stderr } = await runBinary(['channels', ...parameters, '--url', admin.url])
  if (code !== 0) throw new Error(`${code} ${stderr}`)
  return parameters.includes('--json') ? JSON.parse(stdout) : stdout
}

describe('EVM channels for an operator', function () {
  this.timeout(120_000)

  it('are deployed from a node that has no contract yet', async () => {
    const chain = await startAnvil()
    const entry = { ...(await chain.entry(await chain.fundKey(FUNDS))), registryAddress: undefined }
    const node = await startConnector({ chainProviders: [entry] })
    await soon(async () => assert.match(await channels(node, 'list'), /evm:31337 +unknown +registryAddress is not set/))
    const { address } = await channels(node, 'deploy', '--json')
    assert.equal((await providerFor(chain, { ...entry, registryAddress: address }).connect()).contract, address)
  })

  it('are opened, funded, listed and closed from the command line', async () => {
    const { left, right, owes, closeAndAudit } = await startPeers(await startAnvil(), {
      ...OPTIONS,
      deposit: '5000000',
    })
    const { id } = await channels(left, 'open', 'peer', '5000000', '--json')
    assert.match(await channels(left, 'deposit', id, '2500000'), /^Deposit +7\.500000 USD$/m)
    await assert.rejects(channels(left, 'deposit', id, '1.5'), /2 .*amount: must be a whole number/)
    await left.pay(1_250_000)
    await owes(0n)
    const row = `^peer +evm:31337 +incoming +open +USD +7.500000 +1.250000 +0.000000 +${id}$`
    assert.match(await channels(right, 'list'), new RegExp(row, 'm'))

    assert.match(await channels(right, 'close', id), /^State +closed$/m)
    await closeAndAudit(1_250_000n)
    assert.equal((await channels(left, 'list', '--all', '--json')).channels[0].redeemed, '1250000')
  })

  describe('in the explorer', () => {
    const openTab = useChromium()

    it('are shown, but only where there are chains', async () => {
      const { left, owes } = await startPeers(await startAnvil(), OPTIONS)
      await left.pay(1_250_000)
      await owes(0n)
      const page = await openTab()
      await page.goto(`${left.admin.url}/explorer/#settlements`)
      const panel = card(page, 'Payment channels')
      const titles = ['Account', 'Direction', 'State', 'Deposit', 'Claimed']
      await expectRows(panel, titles, [['peer', 'We pay', 'Open', '100.000000 USD', '1.250000 USD']])
      assert.ok((await panel.textContent()).includes(left.key.address))
      await page.setViewportSize({ width: 360, height: 740 })
      assert.equal(await overflowOf(page), 0)

      const { url } = await startBinary()
      await Promise.all([page.waitForResponse(/\/channels$/), page.goto(`${url}#settlements`)])
      await card(page, 'Open settlements').getByText('Nothing is open').waitFor()
      assert.deepEqual([await panel.count(), page.faults], [0, []])
    })
  })
})
