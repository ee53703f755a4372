// From starting the binary, with one account and the books on disk, to its first answer.
import { freePort, mochaHooks } from '../support/resources.js'
import { median } from './measure.js'
import { printTarget } from './report.js'
import { account, startSwitchyard, TOKEN } from './subjects.js'

export const scenarios = {
  async 'start-up'({ rounds }) {
    const seconds = []
    while (seconds.length < rounds) {
      const alice = account('btp', { listener: { port: await freePort(), host: '127.0.0.1', secret: TOKEN } })
      const startedAtMs = performance.now()
      await startSwitchyard({ accounts: { alice } })
      seconds.push((performance.now() - startedAtMs) / 1000)
      await mochaHooks.afterEach()
    }
    console.log('\nStart-up with one account\n')
    printTarget('seconds', median(seconds), { atMost: 1 })
  },
}
