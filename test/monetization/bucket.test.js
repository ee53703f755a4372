import assert from 'node:assert/strict'
import { once } from 'node:events'
import { PassThrough, Readable } from 'node:stream'
import { buffer } from 'node:stream/consumers'
import { setImmediate as turn } from 'node:timers/promises'
import { Monetizer } from 'ilp-switchyard/monetization'
import { stopClock } from '../support/clock.js'
import { FakePlugin } from '../support/fake-plugin.js'
import { closedAfterTest } from './site.js'

const monetizerWith = (buckets) => closedAfterTest(new Monetizer({ plugin: new FakePlugin(), buckets }))
const bucketWith = (options) => monetizerWith(options).getBucket('visitor')

describe('a bucket', () => {
  it('counts exactly, and refuses what is not an amount', async () => {
    const bucket = bucketWith()
    for (const amount of ['9007199254740993', 1, 1n]) bucket.fund(amount)
    for (const bad of [-1, 1.5, '1e3', '', NaN, 2 ** 53, null, undefined]) {
      assert.throws(() => bucket.fund(bad), TypeError)
      assert.throws(() => bucket.spend(bad), TypeError)
      await assert.rejects(bucket.awaitAndSpend(bad), TypeError)
    }
    assert.equal(bucket.spend('9007199254740996'), false)
    assert.equal(bucket.balance, 9007199254740995n)
  })

  it('refuses money, and waits, past its capacity', async () => {
    const bucket = bucketWith({ capacity: 100 })
    assert.deepEqual([bucket.fund(60), bucket.fund(41), bucket.balance], [true, false, 60n])
    await assert.rejects(bucket.awaitBalance(101), RangeError)
  })

  it('serves concurrent spends in order, without overdrawing', async () => {
    const monetizer = monetizerWith()
    const bucket = monetizer.getBucket('visitor')
    const outcomes = Promise.allSettled([1, 2, 3].map(() => bucket.awaitAndSpend(10)))
    bucket.fund(25)
    await monetizer.close()
    assert.deepEqual(
      (await outcomes).map(({ status }) => status),
      ['fulfilled', 'fulfilled', 'rejected'],
    )
    assert.equal(bucket.balance, 5n)
  })

  it('charges nothing for a wait that was aborted or timed out', async () => {
    const bucket = bucketWith()
    const controller = new AbortController()
    const wait = bucket.awaitAndSpend(10, { signal: controller.signal })
    controller.abort()
    await assert.rejects(wait, { name: 'AbortError' })
    await assert.rejects(bucket.awaitAndSpend(10, { timeout: 1 }), { name: 'TimeoutError' })
    bucket.fund(10)
    await bucket.awaitBalance(10)
    assert.equal(bucket.balance, 10n)
  })

  it('takes a bounded number of waits', async () => {
    const bucket = bucketWith()
    const waits = Array.from({ length: 1000 }, () => bucket.awaitBalance(1))
    await assert.rejects(bucket.awaitBalance(1), /too many/)
    bucket.fund(1)
    await Promise.all(waits)
  })

  it('keeps its money and its waits through a flood of empty buckets', async () => {
    const monetizer = monetizerWith({ maxCount: 2 })
    monetizer.getBucket('paid').fund(5)
    const wait = monetizer.getBucket('waiting').awaitBalance(1)
    for (let index = 0; index < 100; index++) monetizer.getBucket(`stranger ${index}`)
    monetizer.getBucket('waiting').fund(1)
    await wait
    assert.equal(monetizer.getBucket('paid').balance, 5n)
    assert.equal(monetizer.getBucket('third').fund(1), false)
  })

  it('is cleared when idle, unless it is waited on', async () => {
    const advance = stopClock()
    const monetizer = monetizerWith({ timeout: 1000 })
    const [idle, awaited] = ['idle', 'awaited'].map((tag) => monetizer.getBucket(tag))
    for (const bucket of [idle, awaited]) bucket.fund(5)
    const wait = awaited.awaitBalance(6)
    advance(1000)
    assert.deepEqual([idle.balance, awaited.balance], [0n, 5n])
    awaited.fund(1)
    await wait
  })
})

describe('a monetized stream', () => {
  for (const [costPerByte, cost] of [
    [1 / 1000, 3n],
    [1 / 3, 1000n],
    [5 / 3, 5000n],
    ['0.07', 210n],
    [undefined, 1n],
    [0, 0n],
  ]) {
    it(`charges ${cost} for 3000 single bytes at ${costPerByte ?? 'the default'}`, async () => {
      const bucket = bucketWith()
      bucket.fund(10_000)
      let announced = 0n
      const source = Readable.from(Array.from({ length: 3010 }, () => Buffer.of(1)))
      const stream = bucket.monetizeStream(source, { costPerByte, freeBytes: 10 })
      stream.on('money', (amount) => (announced += BigInt(amount)))
      assert.equal((await buffer(stream)).length, 3010)
      assert.deepEqual([announced, bucket.balance], [cost, 10_000n - cost])
    })
  }

  it('sends the free bytes at once, and the rest as it is paid for, even past the capacity', async () => {
    const bucket = bucketWith({ capacity: 4 })
    let received = ''
    const stream = bucket.monetizeStream(Readable.from(['abcdefghijk']), { freeBytes: 3, costPerByte: 1 })
    stream.on('data', (chunk) => (received += chunk))
    for (const expected of ['abc', 'abcdefg', 'abcdefghijk']) {
      await turn()
      assert.equal(received, expected)
      bucket.fund(4)
    }
  })

  it('stops its wait and its source when destroyed', async () => {
    const bucket = bucketWith()
    const source = new PassThrough()
    source.write('abc')
    const stream = bucket.monetizeStream(source, { costPerByte: 1 }).resume()
    await turn()
    stream.destroy()
    bucket.fund(3)
    assert.deepEqual([source.destroyed, bucket.balance], [true, 3n])
  })

  it('fails with its source', async () => {
    const source = new PassThrough()
    const stream = bucketWith().monetizeStream(source)
    source.destroy(new Error('unreadable'))
    assert.equal((await once(stream, 'error'))[0].message, 'unreadable')
  })
})
