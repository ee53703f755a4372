import assert from 'node:assert/strict'
import { concealer, concealTokens } from '#built/src/kit/secrets.js'

describe('secrets in log lines', () => {
  it('blanks out the secrets among the options, as text, bytes and base64', () => {
    const conceal = concealer({ listener: { secret: 'hush' }, server: 'btp+ws://me:in-a-url@host', name: 'public' })
    assert.equal(
      conceal('hush [104,117,115,104] aHVzaA== in-a-url public'),
      '[secret] [[secret]] [secret] [secret] public',
    )
  })

  it('leaves a secret so short that hiding it would garble other words', () => {
    assert.equal(concealer({ secret: 'on' })('connected'), 'connected')
  })

  it("blanks out a client's token, whatever it holds and wherever the line is cut", () => {
    for (const [line, expected] of [
      ['got auth info. token=two words\nand more account=carol', 'got auth info. token=[secret] account=carol'],
      ['received token "a "quoted" one", but expected "x"', 'received token "[secret]", but expected "x"'],
      ['received token "cut of', 'received token "[secret]'],
      ['{"protocolName":"auth_token","data":{"data":[1,2', '{"protocolName":"auth_token","data":{"data":[[secret]'],
    ]) {
      assert.equal(concealTokens(line), expected)
    }
  })
})
