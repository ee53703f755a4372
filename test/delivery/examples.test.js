import assert from 'node:assert/strict'
import { spawn, spawnSync } from 'node:child_process'
import { once } from 'node:events'
import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { fileWith } from '../cli/helpers.js'
import { launch } from '../support/processes.js'
import { cleanUp, freePort, requireSystemPackage, temporaryFolder } from '../support/resources.js'
import { eventually } from '../support/waiting.js'
import { base64, startFile, whenLinked } from './support.js'

const example = (name) => join(import.meta.dirname, '../../docs/examples/apps', name)

describe('the app examples', () => {
  it('have two agents trade, and end by themselves', async () => {
    const agent = launch(example('agent.js'), [], { env: { PORT: await freePort() } })
    assert.equal(await agent.exited, 0, agent.stderr)
    assert.deepEqual(agent.stdout.trim().split('\n'), [
      'The forecast costs 250.',
      'Paid: Sunny, 21 degrees.',
      'Paying again: F06 the invoice has been paid.',
    ])
  })

  for (const [program, file] of [
    [process.execPath, 'handler.js'],
    ['python3', 'handler.py'],
  ]) {
    it(`sell through ${file}`, async function () {
      requireSystemPackage(this, spawnSync(program, ['--version']).status === 0, program)
      const ports = {}
      for (const usual of [3000, 3100, 8081, 8082]) ports[usual] = await freePort()
      const onFreePorts = (name) =>
        fileWith(
          name,
          readFileSync(example(name), 'utf8').replace(/\b\d{4}$/gm, (usual) => ports[usual]),
        )
      const env = { AUTH_TOKEN: 'a secret', HANDLER_PORT: ports[3100] }
      const handler = spawn(program, [example(file)], { env: { ...process.env, ...env }, stdio: 'ignore' })
      const ended = once(handler, 'close')
      cleanUp(() => handler.kill() && ended)

      const [shop, customer] = await Promise.all([
        startFile(onFreePorts('shop.yaml'), ports[8081], env),
        startFile(onFreePorts('customer.yaml'), ports[8082], env),
      ])
      await whenLinked(shop, customer)
      await eventually(async () => (await shop.admin.get('/health')).status === 'ok')
      const buy = async (amount) =>
        (await customer.admin.post('/admin/ilp/send', { destination: 'g.shop', amount, data: base64('héllo') })).body

      const [{ code, message }, { data }] = [await buy('99'), await buy('100')]
      assert.deepEqual([code, message, data], ['F03', 'The price is 100.', base64('HÉLLO')])
      assert.deepEqual(await shop.admin.balances(), { customer: '100', local: '-100' })
    })
  }
})

describe('a program with an embedded node', () => {
  it('logs by createLogger, and ends by itself after stop, whatever was under way', async () => {
    const program = launch(join(import.meta.dirname, 'stops-while-busy.js'), [temporaryFolder()])
    assert.equal(await program.exited, 0, program.stderr)

    const log = program.stdout
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line))
    assert.deepEqual(new Set(log.map(({ component }) => component)), new Set(['my-agent']))
    assert.ok(log.some(({ level, msg }) => level === 'warn' && msg.includes('cannot connect')))
    assert.ok(log.every(({ level }) => level !== 'debug'))
    assert.equal(log.at(-1).msg, 'stopped with T00')
  })
})
