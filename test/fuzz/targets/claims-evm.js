import { digestOf, signerOf } from '#built/plugins/evm/claims.js'
import { loadSdk } from '#built/plugins/evm/sdk.js'
import { CURVE_ORDER } from '#built/plugins/evm/values.js'
import { checkClaim, claimMessages, signEach } from '../claims.js'

export const quickCases = 100
export const refusals = []

const sdk = await loadSdk()
const payer = sdk.privateKeyToAccount(`0x${'27'.repeat(32)}`)
const DOMAIN = { chainId: 1, verifyingContract: `0x${'c0'.repeat(20)}` }

const claims = await signEach(
  ['ab', '00'].map((byte) => `0x${byte.repeat(32)}`),
  [1n, 2n ** 256n - 1n],
  ({ channelId, amount }) => payer.sign({ hash: digestOf(sdk, DOMAIN, channelId, amount) }),
)

const inCapitals = (hex) => `0x${hex.slice(2).toUpperCase()}`

export const inputs = claimMessages(claims, ({ channelId, amount, signature }) => {
  const [r, s, v] = [signature.slice(0, 66), signature.slice(66, 130), signature.slice(130)]
  return [
    { signature: r + (CURVE_ORDER - BigInt(`0x${s}`)).toString(16) + (v === '1b' ? '1c' : '1b') },
    { signature: r + s + (v === '1b' ? '00' : '01') },
    { signature: `0x${'0'.repeat(64)}${s}${v}` },
    { signature: inCapitals(signature) },
    { channelId: inCapitals(channelId) },
    { amount: amount + 2n ** 256n },
  ]
})

export const check = (text) =>
  checkClaim(text, claims, async (claim) => (await signerOf(sdk, DOMAIN, claim)) === payer.address.toLowerCase())
