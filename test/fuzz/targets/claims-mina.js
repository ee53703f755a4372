import { getBase58Decoder, getBase58Encoder } from '@solana/kit'
import { domainOf, isSignedBy, messageOf } from '#built/plugins/mina/claims.js'
import { addressOf, pointOf, privateKeyFrom, toNumber } from '#built/plugins/mina/keys.js'
import { loadSigner } from '#built/plugins/mina/signer.js'
import { sha256 } from '../../support/packets.js'
import { checkClaim, claimMessages, signEach } from '../claims.js'

export const quickCases = 40
export const refusals = []

const FIELD_ORDER = 0x40000000000000000000000000000000224698fc094cf91b992d30ed00000001n
const CURVE_ORDER = 0x40000000000000000000000000000000224698fc0994a8dd8c46eb2100000001n
/** A signature is two bytes of version, r, s and a checksum. */
const [R_AT, S_AT, CHECKSUM_AT] = [2, 34, 66]

const signer = await loadSigner('devnet')
const [key, ...channelKeys] = [1, 2, 3].map((byte) => privateKeyFrom(Buffer.alloc(32, byte)))
const payer = signer.derivePublicKey(key)
const domain = domainOf('mina:devnet', '1')

const claims = await signEach(
  channelKeys.map((channelKey) => signer.derivePublicKey(channelKey)),
  [1n, 2n ** 64n - 1n],
  ({ channelId, amount }) => signer.signFields(messageOf(domain, channelId, amount), key).signature,
)

function withNumberRaised(signature, offset, step, size = 32) {
  const bytes = Buffer.from(getBase58Encoder().encode(signature)).subarray(0, CHECKSUM_AT)
  const raised = toNumber(bytes.subarray(offset, offset + size)) + step
  bytes.set(Buffer.from(raised.toString(16).padStart(2 * size, '0'), 'hex').reverse(), offset)
  return { signature: getBase58Decoder().decode(Buffer.concat([bytes, sha256(sha256(bytes)).subarray(0, 4)])) }
}

export const inputs = claimMessages(claims, ({ channelId, amount, signature }) => {
  const { x, isOdd } = pointOf(channelId)
  return [
    withNumberRaised(signature, R_AT, FIELD_ORDER),
    withNumberRaised(signature, S_AT, CURVE_ORDER),
    withNumberRaised(signature, R_AT, 2n ** 255n),
    withNumberRaised(signature, S_AT, 2n ** 255n),
    withNumberRaised(signature, R_AT - 1, 1n, 1),
    { channelId: addressOf({ x: x + FIELD_ORDER, isOdd }) },
    { channelId: addressOf({ x, isOdd: !isOdd }) },
    { amount: amount + FIELD_ORDER },
  ]
})

export const check = (text) => checkClaim(text, claims, (claim) => isSignedBy(signer, domain, claim, payer))
