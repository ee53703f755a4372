// The spellings that have to be understood before the SDK is loaded.

export type Hex = `0x${string}`

/** Of secp256k1. */
export const CURVE_ORDER = 0xfffffffffffffffffffffffffffffffebaaedce6af48a03bbfd25e8cd0364141n

/** In lower case. */
export const parseAddress = (text: string): Hex | undefined =>
  /^0x(?!0{40})[\da-fA-F]{40}$/.test(text) ? (text.toLowerCase() as Hex) : undefined

export const isChannelId = (text: string): text is Hex => /^0x[\da-f]{64}$/.test(text)
