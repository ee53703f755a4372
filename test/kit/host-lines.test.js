import assert from 'node:assert/strict'
import fc from 'fast-check'
import { HostLines, hostOf } from '#built/src/kit/host-lines.js'

describe('hostOf', () => {
  it('takes the IPv6 addresses that share 64 bits for one host', () => {
    assert.equal(hostOf('2001:db8::1'), hostOf('2001:db8:0:0:1:2:3:4'))
    assert.equal(hostOf('2001:0:0:1::'), hostOf('2001::1:5:6:7:8'))
    assert.equal(hostOf('fe80::1%eth0.100'), hostOf('fe80::2%eth0.100'))
    assert.notEqual(hostOf('2001:db8::1'), hostOf('2001:db8:0:1::1'))
    assert.notEqual(hostOf('::ffff:192.0.2.1'), hostOf('::ffff:192.0.2.2'))
  })
})

describe('HostLines', () => {
  it('always knows its size, the oldest of each line, and a host with the most', () => {
    const step = fc.tuple(fc.constantFrom('add', 'add', 'delete', 'takeOldest'), fc.constantFrom(...'abc'), fc.nat(5))
    const property = fc.property(fc.array(step, { maxLength: 60, size: 'max' }), (steps) => {
      const [lines, model] = [new HostLines(), { a: [], b: [], c: [] }]
      for (const [action, host, item] of steps) {
        const result = lines[action](host, item)
        if (action === 'takeOldest') assert.equal(result, model[host].shift())
        else if (action === 'delete') model[host] = model[host].filter((other) => other !== item)
        else if (!model[host].includes(item)) model[host].push(item)

        assert.equal(lines.size, Object.values(model).flat().length)
        const most = Math.max(...Object.values(model).map(({ length }) => length))
        assert.equal(model[lines.hostWithMost]?.length, most || undefined)
      }
    })
    fc.assert(property, { seed: 1, numRuns: 300 })
  })

  it('names the earliest of hosts that have as many, so that a newcomer does not push itself out', () => {
    const lines = new HostLines()
    for (const host of 'abc') lines.add(host, host)
    assert.equal(lines.hostWithMost, 'a')
  })
})
