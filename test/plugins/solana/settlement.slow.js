import { testClaims, testSettlement } from '../../settlement/channels/provider-suite.js'
import { startCluster } from './cluster.js'

describe('Solana channels', function () {
  this.timeout(120_000)
  testClaims(startCluster)
  testSettlement(startCluster)
})
