import { sign } from 'node:crypto'
import { ChannelProgram } from '#built/plugins/solana/channel-program.js'
import { loadSdk } from '#built/plugins/solana/sdk.js'
import { checkClaim, claimMessages, signEach } from '../claims.js'
import { jwk, privateKey } from '../keys.js'

export const quickCases = 300
export const refusals = []

const GROUP_ORDER = 2n ** 252n + 27_742_317_777_372_353_535_851_937_790_883_648_493n

const sdk = await loadSdk()
const base58 = (bytes) => sdk.getBase58Decoder().decode(bytes)
const addressOf = (byte) => base58(Buffer.alloc(32, byte).fill(0, 0, 1))
const payer = base58(Buffer.from(jwk.x, 'base64url'))
const program = new ChannelProgram(sdk, addressOf(1), addressOf(2), payer)

const claims = await signEach([addressOf(3), addressOf(255)], [1n, 2n ** 64n - 1n], ({ channelId, amount }) =>
  base58(sign(null, program.claimMessage(channelId, amount), privateKey)),
)

export const inputs = claimMessages(claims, ({ channelId, amount, signature }) => {
  const bytes = Buffer.from(sdk.getBase58Encoder().encode(signature))
  const s = BigInt(`0x${Buffer.from(bytes.subarray(32)).reverse().toString('hex')}`)
  const unreduced = Buffer.from((s + GROUP_ORDER).toString(16).padStart(64, '0'), 'hex').reverse()
  return [
    { signature: base58(Buffer.concat([bytes.subarray(0, 32), unreduced])) },
    { signature: base58(Buffer.alloc(64)) },
    { signature: `1${signature}` },
    { channelId: channelId.slice(1) },
    { amount: amount + 2n ** 64n },
  ]
})

export const check = (text) => checkClaim(text, claims, (claim) => program.isSignedBy(claim, payer))
