import { GroupCommit } from '#built/src/ledger/group-commit.js'
import { LocalRecords } from '#built/src/ledger/local-records.js'
import { quietLog } from '../support/btp.js'
import DiskStore, { Disk } from '../support/disk-store.js'
import { cleanUp } from '../support/resources.js'

/** Records with no books behind them. `posted` has the entries that the books would get. */
export function openRecords() {
  const disk = new Disk()
  const store = new DiskStore({ disk })
  const commit = new GroupCommit(store, quietLog(), { encode: () => [], onStored: () => undefined })
  cleanUp(() => ((disk.mode = 'ok'), commit.close()))
  const posted = []
  return { records: new LocalRecords(store, commit, (entry) => posted.push(entry)), disk, store, commit, posted }
}
