import assert from 'node:assert/strict'
import { fetch as fetchIldcp } from 'ilp-protocol-ildcp'
import { btpLink, btpPeer } from '../support/btp.js'
import { startProcess } from '../support/processes.js'
import { temporaryFolder } from '../support/resources.js'
import { eventually } from '../support/waiting.js'
import { child, fixture, launchWith, logOf, printed } from './helpers.js'

const unruly = (options) => child(options, fixture('unruly-plugin.cjs'))

async function assertStopsOn(signal, running) {
  assert.equal(await running.kill(signal), 0)
  assert.equal(running.stderr, '')
}

describe('the life of the process', () => {
  it('outlives a plugin that throws from a timer or leaves a rejection unhandled', async () => {
    const { listening, dialling } = await btpLink()
    const running = await startProcess({ accounts: { bad: unruly({ throwLater: true }), bob: child(listening) } })
    await printed(running, 'thrown from a timer')
    await printed(running, 'never handled')

    const bob = btpPeer(dialling)
    await bob.connect()
    assert.equal((await bob.send({})).outcome, 'fulfilled')
    assert.equal(await running.kill('SIGTERM'), 0)
  })

  it('outlives the reader of its log', async () => {
    const { listening, dialling } = await btpLink()
    const running = await startProcess({ accounts: { bob: child(listening) } })
    running.child.stdout.destroy()
    running.child.stderr.destroy()

    const bob = btpPeer(dialling)
    await bob.connect()
    assert.equal((await bob.send({})).outcome, 'fulfilled')
    assert.equal(await running.kill('SIGTERM'), 0)
  })

  it('keeps the admin API up while its parent is away, and takes its address when the parent appears', async () => {
    const [uplink, downlink] = [await btpLink(), await btpLink()]
    const up = { ...child({ ...uplink.dialling, reconnectInterval: 20 }), relation: 'parent' }
    const running = await startProcess({
      ilpAddress: 'unknown',
      initialConnectTimeout: 50,
      accounts: { up, bob: child(downlink.listening) },
    })
    await printed(running, 'not connected yet')
    assert.equal((await running.admin.request('GET', '/health')).status, 503)

    await startProcess({ ilpAddress: 'test.parent', accounts: { branch: child(uplink.listening) } })
    await eventually(() => running.admin.get('/health'))
    const bob = btpPeer(downlink.dialling)
    await bob.connect()
    assert.equal((await fetchIldcp((packet) => bob.sendData(packet))).clientAddress, 'test.parent.branch.bob')
  })

  for (const signal of ['SIGINT', 'SIGTERM']) {
    it(`exits with 0 on ${signal}`, async () => {
      const { listening, dialling } = await btpLink()
      const running = await startProcess({ storePath: temporaryFolder(), accounts: { bob: child(listening) } })
      await btpPeer(dialling).connect()
      await printed(running, 'connector ready')
      await assertStopsOn(signal, running)
      assert.deepEqual(
        logOf(running).filter(({ level }) => level === 'error'),
        [],
      )
    })

    it(`exits with 0 on ${signal} while it waits for its plugins`, async () => {
      const [unanswered, unvisited] = [await btpLink(), await btpLink()]
      const running = launchWith({
        initialConnectTimeout: 600_000,
        accounts: {
          dials: child(unanswered.dialling),
          listens: child(unvisited.listening),
          hangs: unruly({ hang: true }),
        },
      })
      await printed(running, 'hanging')
      await assertStopsOn(signal, running)
      assert.doesNotMatch(running.stdout, /connector ready/)
    })
  }

  it('exits with 0 on a signal while it waits for its parent', async () => {
    const up = { ...unruly({ hang: true }), relation: 'parent' }
    const running = launchWith({ ilpAddress: 'unknown', accounts: { up } })
    await printed(running, 'hanging')
    await assertStopsOn('SIGTERM', running)
  })

  it('exits with 0 on a signal while it loads its modules', async () => {
    const running = launchWith({
      storePath: temporaryFolder(),
      accounts: { bob: child({}, fixture('signalling-plugin.cjs')) },
    })
    assert.equal(await running.exited, 0)
    assert.equal(running.stderr, '')
  })
})
