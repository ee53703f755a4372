import assert from 'node:assert/strict'
import { Server } from 'node:net'
import { mock } from 'node:test'
import { Ports } from '#built/src/cli/demo/links.js'
import { cleanUp, freePort } from '../support/resources.js'

function demoPorts() {
  const ports = new Ports()
  cleanUp(() => ports.release())
  return ports
}

/** The tests may run as root, to whom no port is denied. */
function deny(isDenied) {
  const { listen } = Server.prototype
  mock.method(Server.prototype, 'listen', function (port, host) {
    if (!isDenied(port)) return listen.call(this, port, host)
    process.nextTick(() => this.emit('error', Object.assign(new Error('permission denied'), { code: 'EACCES' })))
    return this
  })
  cleanUp(() => mock.reset())
}

describe("The demo's port", () => {
  it('is the preferred one, unless that is in use', async () => {
    const [ports, preferred] = [demoPorts(), await freePort()]
    assert.equal(await ports.take(preferred), preferred)
    assert.notEqual(await ports.take(preferred), preferred)
  })

  it('is another if the system reserves the preferred one', async () => {
    const preferred = await freePort()
    deny((port) => port === preferred)
    assert.notEqual(await demoPorts().take(preferred), preferred)
  })

  it('fails with the cause if the system allows none', async () => {
    deny(() => true)
    await assert.rejects(demoPorts().take(), { code: 'EACCES' })
  })
})
