import { Fuzzer, TARGETS } from './fuzzer.js'

const SEED = 27

describe('fuzzing finds nothing in', () => {
  const fuzzer = new Fuzzer({ hangSeconds: 30 })
  after(() => fuzzer.close())

  for (const [name, url] of TARGETS) it(name, () => fuzzer.run(url, { seed: SEED }))
})
