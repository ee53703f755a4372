import assert from 'node:assert/strict'
import { randomBytes } from 'node:crypto'
import MinaProvider from '#built/plugins/mina/index.js'
import { privateKeyFrom } from '#built/plugins/mina/keys.js'
import { DIRECT } from '#built/src/kit/index.js'
import { quietLog } from '../../support/btp.js'
import { startProcess } from '../../support/processes.js'
import { freePort, temporaryFolder } from '../../support/resources.js'
import { eventually } from '../../support/waiting.js'

const keyId = privateKeyFrom(randomBytes(64))

describe("Mina's options", () => {
  it('are those of a built-in provider, which says that it does not use zkAppAddress', async () => {
    const graphqlUrl = `http://127.0.0.1:${await freePort()}/graphql`
    const chain = { chainType: 'mina', chainId: 'mina:mainnet', graphqlUrl, zkAppAddress: 'B62q...', keyId }
    const running = await startProcess({ storePath: temporaryFolder(), chainProviders: [chain] })
    await eventually(async () => assert.match((await running.admin.get('/channels')).chains[0].problem, /no answer/))
    assert.match(running.stdout + running.stderr, /zkAppAddress is not used/)
  })

  it('are refused with the cause, and without the key', () => {
    const mistyped = keyId.slice(0, -1) + (keyId.endsWith('2') ? '3' : '2')
    const faults = [
      [{ keyId: mistyped }, /keyId.*starts with EK/],
      [{ chainId: 'mina:1' }, /chainId.*mina:mainnet/],
      [{ graphqlUrl: 'ws://127.0.0.1' }, /graphqlUrl.*http/],
      [{ fee: '0.1' }, /fee.*nanomina/],
      [{ fee: '3000000000' }, /maxFee.*at least fee/],
      [{ confirmations: 0 }, /confirmations/],
      [{ proofsEnabled: false }, /proofsEnabled/],
    ]
    for (const [fault, cause] of faults) {
      const options = { chainId: 'mina:mainnet', graphqlUrl: 'http://127.0.0.1', keyId, ...fault }
      assert.throws(
        () => new MinaProvider(options, { log: quietLog(), transport: DIRECT }),
        ({ message }) => cause.test(message) && !message.includes(keyId.slice(2, -1)),
      )
    }
  })
})
