// The prover's process. It answers the calls of prover-process.ts, which sends one at a time.
import { Worker } from 'node:worker_threads'
import { describeError } from '../../src/kit/index.js'
import type { Network } from './networks.js'
import { type Answer, type Call, reportOf } from './prover-process.js'
import type { TransactionMaker } from './prover.js'

// On a thread of its own, since a proof keeps this one from noticing that the connector has gone.
new Worker(new URL('orphan-watch.js', import.meta.url)).unref()
// A signal to the whole process group is the connector's to act on.
for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, () => undefined)

let maker: TransactionMaker | undefined

async function start(network: Network): Promise<string> {
  const { setBackend } = await import('o1js')
  setBackend('native')
  const { compileFor, transactionMaker, transactionVersion } = await import('./transactions.js')
  const { verificationKey } = await compileFor(network)
  maker = await transactionMaker(network, verificationKey)
  return reportOf(transactionVersion(), verificationKey.hash.toString())
}

async function run(call: Call): Promise<string> {
  if (call.method === 'start') return start(call.network)
  if (maker === undefined) throw new Error('it has not been started.')
  return call.method === 'prove' ? maker.prove(call.step) : maker.sign(call.transaction, call.signing)
}

const answer = (message: Answer): unknown => process.send?.(message)

process.on('message', (call: Call) => {
  run(call).then(
    (result) => answer({ result }),
    (error: unknown) => answer({ error: describeError(error).split('\n', 1).join() }),
  )
})
