import { testCrashes } from '../../settlement/channels/provider-suite.js'
import { startAnvil } from './anvil.js'

describe('EVM channels', function () {
  this.timeout(120_000)
  testCrashes(startAnvil)
})
