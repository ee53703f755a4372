// Only read: no URL is fetched.
import assert from 'node:assert/strict'
import fc from 'fast-check'
import { spspUrl } from '#built/src/kit/spsp.js'
import { mostly, mutatedText } from '../mutations.js'

export const quickCases = 500
export const refusals = []

const receivers = fc.constantFrom('$a.example', '$a.example:8443/alice', '$[::1]/a/b', 'https://a.example/alice?b=c')
export const inputs = mostly(mutatedText, receivers, [...'$/\\?#@:%[]', '//', '%2e', '..', 'xn--'])

export function check(receiver) {
  const url = spspUrl(receiver)
  if (url === undefined) return false
  assert.match(url.protocol, receiver.startsWith('$') ? /^https:$/ : /^https?:$/)
  if (receiver.startsWith('$')) {
    assert.equal(url.username + url.password + url.search + url.hash, '')
    assert.notEqual(url.pathname, '/')
  }
  return true
}
