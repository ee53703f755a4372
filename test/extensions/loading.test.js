import assert from 'node:assert/strict'
import { join } from 'node:path'
import BtpPlugin from 'ilp-plugin-btp'
import { ConfigError, createApp } from '#built/src/index.js'
import { btpLink } from '../support/btp.js'
import { account, startConnector } from '../support/connector.js'
import { folderWith, workIn } from '../support/extensions.js'

const pluginClass = (mark) => `class {
  mark = '${mark}'
  async connect() { this.connected = true }
  async disconnect() { this.connected = false }
  isConnected() { return this.connected === true }
  sendData() {}
  registerDataHandler() {}
  registerMoneyHandler() {}
}`

const inPackage = (manifest, source) => ({
  'node_modules/my-plugin/package.json': JSON.stringify(manifest),
  'node_modules/my-plugin/main.js': source,
})
const esm = { type: 'module', main: 'main.js' }

const FORMS = {
  CommonJS: (body) => inPackage({ main: 'main.js' }, `module.exports = ${body}`),
  'CommonJS with exports.default': (body) => inPackage({ main: 'main.js' }, `exports.default = ${body}`),
  ESM: (body) => inPackage(esm, `export default ${body}`),
  'ESM with import-only exports': (body) =>
    inPackage({ type: 'module', exports: { import: './main.js' } }, `export default ${body}`),
  'ESM with top-level await': (body) => inPackage(esm, `await new Promise(setImmediate)\nexport default ${body}`),
}

describe('loading an extension', () => {
  for (const [form, files] of Object.entries(FORMS)) {
    it(`takes a package in ${form}, at start-up and while running`, async () => {
      workIn(folderWith(files(pluginClass(form))))
      const { alice } = await startConnector({ accounts: { alice: { plugin: 'my-plugin' } } })
      assert.deepEqual([alice.mark, alice.connected], [form, true])

      workIn(folderWith(files(pluginClass('added'))))
      const { app } = await startConnector()
      await app.addPlugin('carl', account({ plugin: 'my-plugin' }))
      assert.equal(app.getPlugin('carl').mark, 'added')
    })
  }

  it('takes a path, absolute or from the working directory', async () => {
    const folder = folderWith({ 'lib/mine.js': `module.exports = ${pluginClass('mine')}` })
    workIn(folder)
    for (const plugin of [join(folder, 'lib/mine.js'), './lib/mine.js', './lib/mine', 'lib/mine']) {
      assert.equal((await startConnector({ accounts: { alice: { plugin } } })).alice.mark, 'mine')
    }
  })

  it("looks in the working directory first, and then among Switchyard's own packages", async () => {
    const accounts = { alice: { plugin: 'ilp-plugin-btp', options: (await btpLink()).listening } }
    workIn(folderWith({ 'node_modules/ilp-plugin-btp/index.js': `module.exports = ${pluginClass('local')}` }))
    assert.equal((await startConnector({ accounts })).alice.mark, 'local')

    workIn(folderWith({}))
    assert.ok((await startConnector({ accounts, initialConnectTimeout: 0 })).alice instanceof BtpPlugin)
  })

  it('says what is wrong with a module that cannot serve', () => {
    workIn(
      folderWith({
        'throws.js': 'throw new Error("no licence")',
        'empty.js': '',
        'partial.js': 'module.exports = class { connect() {} }',
        'fussy.js': 'module.exports = class { constructor({ token }) { throw new Error(`bad ${token}`) } }',
      }),
    )
    for (const [plugin, reason] of Object.entries({
      './absent.js': /cannot find the plugin/,
      './throws.js': /no licence/,
      './empty.js': /no class/,
      './partial.js': /lacks isConnected/,
      './fussy.js': /could not be created: bad \[secret\]/,
    })) {
      const accounts = { alice: account({ plugin, options: { token: 'hunter2' } }) }
      const create = () => createApp({ ilpAddress: 'test.a', accounts })
      assert.throws(create, (error) => error instanceof ConfigError && reason.test(error.message), plugin)
    }
  })

  it('fails in listen if a module throws after its top-level await', async () => {
    workIn(folderWith({ 'late.mjs': 'await 0\nthrow new Error("no licence")' }))
    await assert.rejects(startConnector({ accounts: { alice: { plugin: './late.mjs' } } }), /late\.mjs.*no licence/)
  })
})
