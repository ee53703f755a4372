// The listeners that have no accounts behind them. Each gives its origin.
import { ReceiptVerifier } from '#built/src/receipts/verifier.js'
import MemoryStore from '#built/stores/memory.js'
import { startConnector } from './connector.js'
import { cleanUp, freePort } from './resources.js'

export async function startHealthPort() {
  const healthPort = await freePort()
  await startConnector({ healthPort })
  return `http://127.0.0.1:${healthPort}`
}

export async function startVerifier() {
  const verifier = await ReceiptVerifier.open({ store: new MemoryStore() })
  cleanUp(verifier.close)
  return verifier.listen(0, '127.0.0.1')
}
