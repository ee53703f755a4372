import ThirdPartyStore from 'ilp-store-memory'
import { asFullStore } from '#built/src/storage.js'
import LevelDbStore from '#built/stores/leveldb/index.js'
import MemoryStore from '#built/stores/memory.js'
import { cleanUp, temporaryFolder } from '../support/resources.js'
import { describeStoreContract } from './contract.js'

const opener = (create) => async () => {
  const store = create()
  await store.open()
  cleanUp(() => store.close())
  return store
}

describeStoreContract('memory', () => () => new MemoryStore(), { isDurable: false })

describeStoreContract('leveldb', () => {
  const path = temporaryFolder()
  return opener(() => new LevelDbStore({ path }))
})

describeStoreContract('a third-party store with only get, put and del', () => {
  const inner = new ThirdPartyStore()
  return opener(() => asFullStore(inner))
})
