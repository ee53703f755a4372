import MemoryChain from '../settlement/channels/memory-chain.js'

/** The chain in memory, for a test that needs `POST /channels/deploy` to succeed. */
export default class DeployingChain extends MemoryChain {
  async deploy() {
    this.world.transactions.push('deploy')
    return 'deployed'
  }
}
