// The constants of IL-RFC 27.

export const TYPE_PREPARE = 12
export const TYPE_FULFILL = 13
export const TYPE_REJECT = 14

export const AMOUNT_SIZE = 8
export const HASH_SIZE = 32
export const CODE_SIZE = 3
export const MAX_DATA_SIZE = 32_767
export const MAX_MESSAGE_SIZE = 8191

export const NO_DATA: Buffer = Buffer.alloc(0)
