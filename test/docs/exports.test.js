import assert from 'node:assert/strict'
import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import ts from 'typescript'

const root = join(import.meta.dirname, '../..')
const read = (path) => readFileSync(join(root, path), 'utf8')
const entries = JSON.parse(read('package.json')).exports

/** What each entry point promises, and the pages that describe it. A release may add to these, but never remove. */
const PROMISED = {
  '.': {
    pages: ['extending', 'apps'],
    names: `AccountOptions App ConfigError ConfigOptions ConnectorNode Invoice OutgoingPacket PacketHandler
      PacketRequest PacketResponse SendResult createApp createLogger`,
  },
  './kit': {
    pages: ['extending'],
    names: `AccountInfo Asset Backend BackendServices BasePlugin ChainProvider ChainServices ChainTerms ChannelPlan
      ChannelView Claim DataHandler Endpoint Fulfill InvalidOptionsError KeyRange KeyValueStore Logger Middleware
      MiddlewareContext MoneyHandler Plugin PluginServices Prepare Quote Rate Refusal Reject Reply Round RoundOutcome
      SharedStore Step Store StoreEntry Transport parseReply`,
  },
  './monetization': { pages: ['monetization'], names: 'Bucket Monetizer Payer PaymentError' },
  './paid-http': { pages: ['tutorial'], names: 'BudgetError PayingClient Paywall RedemptionError startPayingProxy' },
  './plugins/payment': { pages: ['payment-plugins'], names: 'PluginPayment' },
  './receipts': { pages: ['receipts'], names: 'HttpError ReceiptVerifier' },
}

/** Types too, which an import would not show. */
function namesExportedBy(declarations) {
  const file = join(root, declarations)
  const program = ts.createProgram([file], { noResolve: true, noLib: true, types: [] })
  const [source, checker] = [program.getSourceFile(file), program.getTypeChecker()]
  assert.doesNotMatch(source.text, /^export \*/m)
  const names = checker.getExportsOfModule(checker.getSymbolAtLocation(source)).map(({ name }) => name)
  return names.filter((name) => !['default', 'module.exports'].includes(name)).sort()
}

describe("the package's exports", () => {
  it('has no entry point but the promised ones', () => {
    assert.deepEqual(Object.keys(entries).sort(), [...Object.keys(PROMISED), './package.json'].sort())
  })

  for (const [entry, { pages, names }] of Object.entries(PROMISED)) {
    it(`gives from ${entry} the names that the manual describes, and no others`, () => {
      const exported = namesExportedBy(entries[entry].types)
      assert.deepEqual(exported, names.split(/\s+/))
      const manual = pages.map((page) => read(`docs/${page}.md`)).join('\n')
      assert.deepEqual(
        exported.filter((name) => !new RegExp(`\\b${name}\\b`).test(manual)),
        [],
      )
    })
  }
})
