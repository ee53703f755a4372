// One file, so that o1js is loaded once.
import { testCalls, testClaims, testCrashes, testSettlement } from '../../settlement/channels/provider-suite.js'
import { startMina } from './local-chain.js'
import { testProvider } from './provider.js'
import { testZkApp } from './zkapp.js'

describe('Mina channels', function () {
  this.timeout(180_000)
  testZkApp()
  testProvider()
  testCalls(startMina, { hasTokens: false })
  testClaims(startMina, { hasTokens: false })
  testSettlement(startMina)
  testCrashes(startMina)
})
