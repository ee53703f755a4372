// Fills a stopped store with payments in far less time than making them would take.
import { randomBytes, randomUUID } from 'node:crypto'
import { sortable } from '#built/src/ledger/records.js'
import { openDatabase, readEntries } from '#built/stores/leveldb/database.js'

const PAYMENTS_PER_BATCH = 500
const [HISTORY, STREAM] = ['!wallet-history:', '!wallet-stream:']

const idIn = (url) => url.split('/').at(-1)
const freshLike = (id) => (id.length === 36 ? randomUUID() : randomBytes(32).toString('base64url'))

/** All rows that name one of a payment's resources, or the STREAM connection that its history entry stands for. */
function recordsOf(rows, urls) {
  const naming = (ids) => rows.filter((row) => ids.some((id) => row.join().includes(id)))
  const ids = urls.map(idIn)
  const { sequence } = JSON.parse(naming(ids).find(([key]) => key.startsWith(HISTORY))[1])
  for (const [key, value] of rows)
    if (key.startsWith(STREAM) && JSON.parse(value).sequence === sequence) ids.push(key.slice(STREAM.length))
  return { ids, sequence, rows: naming(ids) }
}

function copyOf(model, sequence) {
  const changes = [
    ...model.ids.map((id) => [id, freshLike(id)]),
    [`:${sortable(model.sequence)}:`, `:${sortable(sequence)}:`],
    [`"sequence":${model.sequence}`, `"sequence":${sequence}`],
  ]
  const changed = (text) => changes.reduce((result, [old, fresh]) => result.replaceAll(old, fresh), text)
  return model.rows.map(([key, value]) => ({ type: 'put', key: changed(key), value: changed(value) }))
}

/**
 * `lump` is the wallet's last payment, and as large as `count` of `model`. Its records make way for that many copies
 * of the model's, with fresh ids, so every balance stays true as it is. Both are given by their resources' URLs.
 */
export async function splitPayment({ storePath, wallet }, { model: modelUrls, lump: lumpUrls, count }) {
  const database = await openDatabase(storePath)
  const rows = []
  for await (const row of readEntries(database, {})) rows.push(row)
  const [model, lump] = [recordsOf(rows, modelUrls), recordsOf(rows, lumpUrls)]
  await database.batch(lump.rows.map(([key]) => ({ type: 'del', key })))

  for (let done = 0; done < count; done += PAYMENTS_PER_BATCH) {
    const length = Math.min(PAYMENTS_PER_BATCH, count - done)
    await database.batch(Array.from({ length }, (_, index) => copyOf(model, lump.sequence + done + index)).flat())
  }

  const [key, value] = rows.find(([key]) => key === `!wallet:${wallet}`)
  await database.put(key, JSON.stringify({ ...JSON.parse(value), historyLength: lump.sequence + count - 1 }))
  await database.close()
}
