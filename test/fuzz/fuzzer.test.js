import assert from 'node:assert/strict'
import { Fuzzer } from './fuzzer.js'

/** A parser of numbers that accepts the even ones, and does something else from 990 on. */
function targetThat(misbehaves, verdict = 'number % 2 === 0') {
  const source = `
    import fc from '${import.meta.resolve('fast-check')}'
    export const [inputs, refusals, quickCases] = [fc.nat(999), [SyntaxError], 1000]
    export async function check(number) {
      if (number >= 990) { ${misbehaves} }
      return ${verdict}
    }`
  return `data:text/javascript,${encodeURIComponent(source)}`
}

describe('the fuzzer', () => {
  const fuzzer = new Fuzzer({ hangSeconds: 30 })
  after(() => fuzzer.close())
  const findingIn = (url, seed = 1, using = fuzzer) => using.run(url, { seed }).then(assert.fail, (error) => error)

  it('counts a declared error as a refusal', async () => {
    const { accepted, refused } = await fuzzer.run(targetThat('throw new SyntaxError()', 'true'), { seed: 1 })
    assert.ok(refused > 0 && refused < accepted)
    assert.equal(accepted + refused, 1000)
  })

  it('fails a target that accepts everything, or nothing', async () => {
    assert.match((await findingIn(targetThat('', 'true'))).message, /1000 were accepted and 0 refused/)
    assert.match((await findingIn(targetThat('', 'false'))).message, /0 were accepted and 1000 refused/)
  })

  it('reports any other error with the simplest input, and a seed that finds it again', async () => {
    const url = targetThat('null.length')
    const { message, seed } = await findingIn(url)
    assert.match(message, /^TypeError.*Input: 990$/s)
    assert.equal((await findingIn(url, seed)).message, message)
  })

  it('reports a rejection that nobody handles', async () => {
    assert.match((await findingIn(targetThat('Promise.reject(new Error("stray"))'))).message, /stray.*Input: 99\d$/s)
  })

  it('reports an outsized allocation', async () => {
    const { message } = await findingIn(targetThat('(globalThis.kept ??= []).push(Buffer.alloc(2 ** 27))'))
    assert.match(message, /it allocated 1\d\d MiB.*Input: 99\d$/s)
  })

  it('reports a hang', async () => {
    const impatient = new Fuzzer({ hangSeconds: 1 })
    assert.match((await findingIn(targetThat('for (;;);'), 1, impatient)).message, /^it hung for 1 s/)
  })
})
